"""The pages to read: an entry and its calls, a life, and twin lives."""

from bisect import bisect_right

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from hybrid.errors import InputError
from hybrid.review.app.browsing import filters_of
from hybrid.review.app.visit import Visit
from hybrid.review.coding.layers import Layers
from hybrid.review.corpus.entries import Entry
from hybrid.review.corpus.lives import life_of
from hybrid.review.corpus.sampling import select
from hybrid.review.corpus.search import Filters, Hit, search
from hybrid.review.corpus.shelf import Missing, Volume
from hybrid.review.corpus.twins import Twins, pairs, share_founders, twin_of
from hybrid.store.reading import calls_at

_APART = "Twin lives need two runs with the same founders. Open both: hybrid review RUN_A RUN_B"


def entry(visit: Visit) -> Response:
    volume = visit.volume()
    shown = volume.entry(visit.request.path_params["entry"])
    if shown.states_the_law:
        visit.require_sight()
    filters = filters_of(visit) if visit.fields else Filters(kind=shown.kind, run=volume.key)
    hits = select(search(visit.volumes, filters, only_coder=visit.only_coder), filters).hits
    at = next((at for at, hit in enumerate(hits) if hit.entry is shown), None)
    # Coding an entry can take it out of the list that led to it.
    after = bisect_right(hits, shown.year - 1, key=lambda hit: hit.entry.year) if at is None else at + 1
    before = after - (1 if at is None else 2)
    neighbours: list[Hit | None] = [hits[it] if 0 <= it < len(hits) else None for it in (before, after)]
    return visit.page(
        "entry",
        volume=volume,
        entry=shown,
        layers=Layers.of(volume, shown.key, visit.only_coder),
        asked=filters.changed(),
        position=(at, len(hits)),
        neighbours=neighbours,
        **_related(volume, shown),
    )


def _related(volume: Volume, shown: Entry) -> dict[str, list[Entry]]:
    theirs = {it.key: it for who in shown.speakers for it in volume.index.by_person[who]}.values()
    if shown.kind == "memory":
        cited = [
            it
            for it in theirs
            if any(r.get("cited") and r.get("memory_id") == shown.id for r in _recalls(it))
        ]
        evidence = list(filter(None, map(volume.index.memory, shown.cites)))
        return {"evidence": evidence, "drawn_on": [it for it in theirs if shown.id in it.cites] + cited}
    if shown.kind == "decision":
        return {}
    pair = set(shown.speakers[:2])
    together = [it for it in theirs if pair <= set(it.people)]
    kept = [it for it in together if it.year == shown.year and it.outcome == f"talk_{shown.topic}"]
    return {"kept": kept, "history": [it for it in together if it.kind == "conversation"]}


def _recalls(entry: Entry) -> list[dict[str, object]]:
    return [recall for turn in entry.turns for recall in turn.recalls]


def calls(visit: Visit) -> Response:
    visit.require_sight()
    volume = visit.volume()
    shown, number = volume.entry(visit.request.path_params["entry"]), visit.request.path_params["turn"]
    turn = next((turn for turn in shown.turns if turn.number == number), None)
    if turn is None or not turn.place:
        raise Missing("No call stands behind that turn.")
    return visit.page(
        "calls", volume=volume, entry=shown, turn=turn, calls=calls_at(volume.run.database, turn.place)
    )


def life(visit: Visit) -> Response:
    volume, person_id = visit.volume(), visit.request.path_params["person"]
    others = [] if visit.blind else [it for it in visit.volumes if it is not volume]
    return visit.page(
        "life",
        volume=volume,
        life=life_of(volume, person_id),
        twins=[other for other in others if share_founders(volume, other)],
        told=visit.interviews.told(volume, person_id, visit.coder),
    )


async def interview(visit: Visit) -> Response:
    who = visit.volume(), visit.request.path_params["person"], visit.coder
    paid = visit.text("answerer") == "model"
    await run_in_threadpool(
        visit.interviews.ask, *who, visit.number("year"), visit.text("question"), paid=paid
    )
    return visit.done()


def twin_list(visit: Visit) -> Response:
    visit.require_sight()
    matched = [
        (a, b) for at, a in enumerate(visit.volumes) for b in visit.volumes[at + 1 :] if share_founders(a, b)
    ]
    return visit.page("twin_list", lists=[(*runs, pairs(*runs)) for runs in matched], apart=_APART)


def twins(visit: Visit) -> Response:
    visit.require_sight()
    first, second = visit.volume(), visit.volume(visit.request.path_params["other"])
    if not share_founders(first, second):
        raise InputError(_APART)
    mine = life_of(first, visit.request.path_params["person"])
    if (twin := twin_of(mine.person.id, first, second)) is None:
        how = "was never born in" if second.run.plan.simulated else "is not in the transcript of"
        raise Missing(f"{mine.person.name} {how} {second.name}.")
    return visit.page("twins", twins=Twins((mine, life_of(second, twin.id))))

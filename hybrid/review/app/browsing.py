"""The pages that lead to dialogue: a run's overview, the search, and the list of personas."""

from collections import Counter
from typing import get_args

from starlette.responses import RedirectResponse, Response

from hybrid.minds.schemas import FEELINGS
from hybrid.review import charts
from hybrid.review.app.visit import Visit
from hybrid.review.coding.layers import Layers
from hybrid.review.corpus.entries import Entry, Passage
from hybrid.review.corpus.sampling import select
from hybrid.review.corpus.search import Filters, Stratum, known_values, search
from hybrid.review.corpus.words import Query, Span
from hybrid.review.labels import MEASURES
from hybrid.store import reading
from hybrid.store.journal import total_calls

_PAGE = 30
_DRAWN = ("population", "tfr", "wellbeing", "jealousy", "non_exclusive", "wealth_gini")


def home(visit: Visit) -> Response:
    return RedirectResponse("/search" if visit.blind else f"/runs/{visit.volumes[0].key}")


def overview(visit: Visit) -> Response:
    visit.require_sight()
    volume = visit.volume()
    database, shown = volume.run.database, [volume, *(it for it in visit.volumes if it is not volume)]
    years = (0, max(len(it.index.yearly) - 1 for it in shown) or 1)
    talks = volume.index.by_kind["conversation"]
    lines = [
        charts.Lines.of(
            *MEASURES[name], years, [{row["year"]: row[name] for row in it.index.yearly[1:]} for it in shown]
        )
        for name in _DRAWN
    ]
    return visit.page(
        "overview",
        volume=volume,
        others=shown[1:],
        talks=talks,
        years=years,
        of_year={
            year: visit.search(run=volume.key, first=year, last=year) for year in range(years[1] + 1)
        }.get,
        lines=lines,
        bars=charts.stacked((talk.year, talk.topic) for talk in talks),
        endings=Counter((talk.topic, talk.outcome) for talk in talks),
        sources=Counter(turn.source for talk in talks for turn in talk.turns),
        calls=total_calls(database),
        first=volume.index.entries.get(f"c{reading.telling_conversation(database)}"),
    )


def filters_of(visit: Visit) -> Filters:
    return Filters.parse(
        {name: value for name, value in visit.fields.items() if name != "page"}, "The search"
    )


def results(visit: Visit) -> Response:
    filters = filters_of(visit)
    found = search(visit.volumes, filters, only_coder=visit.only_coder, every_kind=True)
    selection, query = select(found, filters), Query.parse(filters.q)
    pages = max(-(-len(selection.hits) // _PAGE), 1)
    page = min(max(visit.number("page", 1), 1), pages)
    shown = [
        (volume, entry, _telling(entry, query), Layers.of(volume, entry.key, visit.only_coder))
        for volume, entry in selection.hits[(page - 1) * _PAGE : page * _PAGE]
    ]
    return visit.page(
        "search",
        filters=filters,
        asked=filters.changed(),
        kinds=Counter(hit.entry.kind for hit in found),
        selection=selection,
        shown=shown,
        page=page,
        pages=pages,
        known=known_values(visit.volumes, filters.kind) | {"feeling": FEELINGS, "by": get_args(Stratum)},
        codes=visit.volumes[0].notebook.codes(),
    )


def _telling(entry: Entry, query: Query) -> list[tuple[Passage, list[Span]]]:
    """The passages that matched, or else how it began."""
    matched = [
        (passage, spans) for passage in entry.passages if query and (spans := query.spans(passage.text))
    ]
    spoken = [passage for passage in entry.passages if passage.kind != "reasoning"] or entry.passages
    return matched[:3] or [(passage, []) for passage in spoken[:2]]


def people(visit: Visit) -> Response:
    if visit.text("id"):
        return RedirectResponse(visit.person(visit.volume(), visit.number("id")))
    index = (volume := visit.volume()).index
    talks = Counter(id_ for talk in index.by_kind["conversation"] for id_ in talk.speakers)
    cast = sorted(map(index.person, index.personas), key=lambda person: (-talks[person.id], person.id))
    return visit.page("people", volume=volume, cast=cast, talks=talks)

"""The pages that lead to dialogue: a run's overview, the search, and the list of personas."""

from collections import Counter
from typing import get_args

from starlette.responses import RedirectResponse, Response

from hybrid.minds.prompts.schemas import FEELINGS, Coping, Intention, Manner
from hybrid.review import charts
from hybrid.review.app.request_context import RequestContext
from hybrid.review.coding.annotations import Annotations
from hybrid.review.corpus import self_reports
from hybrid.review.corpus.entries import Entry, Passage
from hybrid.review.corpus.sampling import select
from hybrid.review.corpus.search import Filters, Stratum, known_values, search
from hybrid.review.corpus.wording import cause, named, subject, words
from hybrid.review.corpus.words import Span, TextQuery
from hybrid.review.labels import MEASURES
from hybrid.store import queries
from hybrid.store.journal import total_calls

_PAGE = 30
_DRAWN = ("population", "tfr", "wellbeing", "jealousy", "non_exclusive", "wealth_gini")
#: These are drawn where a run has them.
_DRAWN_IF_ANY = ("in_affair", "in_open_tie", "instability")


def home(ctx: RequestContext) -> Response:
    return RedirectResponse("/search" if ctx.blind else f"/runs/{ctx.corpora[0].key}")


def overview(ctx: RequestContext) -> Response:
    ctx.require_sight()
    corpus = ctx.corpus()
    database, shown = corpus.run.database, [corpus, *(it for it in ctx.corpora if it is not corpus)]
    years = (0, max(len(it.index.yearly) - 1 for it in shown) or 1)
    talks, reports = corpus.index.by_kind["conversation"], corpus.index.self_reports.values()
    more = [name for name in _DRAWN_IF_ANY if any(row[name] for it in shown for row in it.index.yearly)]
    lines = [
        charts.LineChart.of(
            *MEASURES[name], years, [{row["year"]: row[name] for row in it.index.yearly[1:]} for it in shown]
        )
        for name in (*_DRAWN, *more)
    ]
    return ctx.page(
        "overview",
        corpus=corpus,
        others=shown[1:],
        talks=talks,
        years=years,
        of_year={year: ctx.search(run=corpus.key, first=year, last=year) for year in range(years[1] + 1)}.get,
        lines=lines,
        bars=charts.stacked((talk.year, talk.topic) for talk in talks),
        endings=Counter((talk.topic, talk.outcome) for talk in talks),
        sources=Counter(turn.source for talk in talks for turn in talk.turns),
        reported=self_reports.counts(reports),
        report_sources=sorted({it["source"] for it in reports}),
        in_talks=self_reports.counts(
            [turn.self_report for talk in talks for turn in talk.turns if turn.self_report]
        ),
        courses=charts.since_first_report(reports, corpus.index.first_roles),
        calls=total_calls(database),
        refusals=queries.refusals(database),
        first=corpus.index.entries.get(f"c{queries.example_conversation(database)}"),
    )


def filters_of(ctx: RequestContext) -> Filters:
    return Filters.parse({name: value for name, value in ctx.fields.items() if name != "page"}, "The search")


def results(ctx: RequestContext) -> Response:
    filters = filters_of(ctx)
    found = search(ctx.corpora, filters, only_coder=ctx.only_coder, every_kind=True)
    selection, query = select(found, filters), TextQuery.parse(filters.q)
    pages = max(-(-len(selection.hits) // _PAGE), 1)
    page = min(max(ctx.number("page", 1), 1), pages)
    shown = [
        (corpus, entry, _telling(entry, query), Annotations.of(corpus, entry.key, ctx.only_coder))
        for corpus, entry in selection.hits[(page - 1) * _PAGE : page * _PAGE]
    ]
    return ctx.page(
        "search",
        filters=filters,
        asked=filters.changed(),
        kinds=Counter(hit.entry.kind for hit in found),
        selection=selection,
        shown=shown,
        page=page,
        pages=pages,
        known=_options(ctx, filters) | {"feeling": FEELINGS, "by": get_args(Stratum)},
        codes=ctx.corpora[0].codings.codes(),
    )


def _options(ctx: RequestContext, filters: Filters) -> dict[str, list[tuple[str, str]]]:
    """What there is to filter by: each value, with its words."""
    worded = {"topic": subject, "outcome": words, "cause": cause}
    reported = {"coping": Coping, "manner": Manner, "intends": Intention}
    return {name: [(it, named(name, it)) for it in get_args(values)] for name, values in reported.items()} | {
        name: [(it, worded[name](it)) for it in values]
        for name, values in known_values(ctx.corpora, filters.kind).items()
    }


def _telling(entry: Entry, query: TextQuery) -> list[tuple[Passage, list[Span]]]:
    """The passages that matched, or else how it began."""
    matched = [
        (passage, spans) for passage in entry.passages if query and (spans := query.spans(passage.text))
    ]
    spoken = [passage for passage in entry.passages if passage.kind != "reasoning"] or entry.passages
    return matched[:3] or [(passage, []) for passage in spoken[:2]]


def people(ctx: RequestContext) -> Response:
    if ctx.text("id"):
        return RedirectResponse(ctx.person(ctx.corpus(), ctx.number("id")))
    index = (corpus := ctx.corpus()).index
    talks = Counter(id_ for talk in index.by_kind["conversation"] for id_ in talk.speakers)
    cast = sorted(map(index.person, index.personas), key=lambda person: (-talks[person.id], person.id))
    return ctx.page("people", corpus=corpus, cast=cast, talks=talks)

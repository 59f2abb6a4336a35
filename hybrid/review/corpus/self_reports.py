"""What personas reported of themselves, summed up over one life or over many."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from statistics import fmean
from typing import NamedTuple

from hybrid.store.database import Row

#: Each runs from 0 to `HIGHEST`.
FEELINGS, HIGHEST = ("jealousy", "trust", "compersion", "openness"), 4
#: What a report names besides: how jealousy is handled, how a turn is spoken, and what a plan will start.
NAMED = ("coping", "manner", "intends")
#: The years in each row of a summary.
SPAN = 10


class YearOfReports(NamedTuple):
    """One persona's, towards one partner or nobody."""

    year: int
    partner_id: int | None
    means: dict[str, float | None]
    #: Each value once, without those that say that there is none.
    named: dict[str, list[str]]
    sources: list[str]


def means(reports: Collection[Mapping[str, float | None]]) -> dict[str, float | None]:
    given = {name: [level for it in reports if (level := it[name]) is not None] for name in FEELINGS}
    return {name: fmean(levels) if levels else None for name, levels in given.items()}


def by_year(reports: Iterable[Row]) -> list[YearOfReports]:
    def named(some: list[Row], name: str) -> list[str]:
        return list(dict.fromkeys(it[name] for it in some if it[name] not in (None, "none", "nothing")))

    return [
        YearOfReports(
            year,
            partner,
            means(some),
            {name: named(some, name) for name in NAMED},
            sorted({it["source"] for it in some}),
        )
        for (year, partner), some in _grouped(reports, "year", "partner_id").items()
    ]


def yearly_means(reports: Iterable[Row]) -> dict[int, dict[str, float | None]]:
    return {year: means(some) for (year,), some in _grouped(reports, "year").items()}


def counts(reports: Collection[Row]) -> dict[str, dict[str, int]]:
    """How many reports name each way of coping, manner and intention, the commonest first."""
    return {name: dict(Counter(it[name] for it in reports if it[name]).most_common()) for name in NAMED}


def since_first(reports: Iterable[Row], span: int = 1) -> list[Row]:
    """Mean feelings by the years since a person's first report, `span` years at a time.

    A person counts once in each span, however much they talked.
    """
    spans: dict[int, list[dict[str, float | None]]] = defaultdict(list)
    for own in _grouped(reports, "person_id").values():
        first = min(it["year"] for it in own)
        later = (it | {"since": (it["year"] - first) // span * span} for it in own)
        for (since,), some in _grouped(later, "since").items():
            spans[since].append(means(some))
    return [{"years": since, "people": len(some), **means(some)} for since, some in sorted(spans.items())]


def summary(reports: Collection[Row]) -> Row:
    sources = sorted({it["source"] for it in reports})
    course = since_first(reports, SPAN)
    return {"reports": len(reports), "sources": sources, **counts(reports), "since_first_report": course}


def _grouped(reports: Iterable[Row], *keys: str) -> dict[tuple[int, ...], list[Row]]:
    groups: dict[tuple[int, ...], list[Row]] = defaultdict(list)
    for report in reports:
        groups[tuple(report[key] for key in keys)].append(report)
    return groups

"""The parts of a network's report that follow the money."""

from collections.abc import Mapping
from typing import Any

from hybrid.analysis.network.wealth import PASSAGES, TAKERS
from hybrid.review.reports.network import charts
from hybrid.review.reports.page import Plot
from hybrid.review.reports.tables import Table

_SUMMARY = {
    "transfers": ("Transfers", ","),
    "total": ("Their total, in dollars", ",.0f"),
    "across_tiers": ("Dollars between people that changed tier", ".1%"),
    "to_children": ("Inherited dollars that went to children", ".1%"),
    "to_partners": ("Inherited dollars that went to partners", ".1%"),
    "to_other_kin": ("Inherited dollars that went to other kin", ".1%"),
    "out_of_lineage": ("Inherited dollars that left the lineage", ".1%"),
    "heirs_per_estate": ("Heirs for each estate that had any", ".2f"),
}
_LINEAGES = {
    "name": ("founder", ""),
    "entry_tier": ("tier", ""),
    "people": ("people", ","),
    "generations": ("generations", ","),
    "bequeathed": ("bequeathed", ",.0f"),
    "kept": ("of that, kept", ",.0f"),
    "received": ("received from others", ",.0f"),
    "lineages_reached": ("lineages reached", ","),
}


def parts(flow: Mapping[str, Any]) -> list[Table | Plot]:
    summary = Table(
        "wealth",
        "Wealth flow over the whole run",
        {"measure": "", "value": "*"},
        [[label, flow[name]] for name, (label, _) in _SUMMARY.items()],
        "Inheritances, divisions of property, and estates that went to the state.",
        [form for _, form in _SUMMARY.values()],
    )
    if not flow["total"]:
        return [summary]
    traced = [
        [
            tier,
            f"{number}{' or more' * (number == PASSAGES)}",
            total,
            *(it / total for it in passage[tier].values()),
        ]
        for tier in flow["by_tier"]
        for number, passage in enumerate(flow["traced"], 1)
        if (total := sum(passage[tier].values()))
    ]
    return [
        summary,
        Plot(
            "wealth",
            "Where the wealth went",
            "Givers are on the left. Generation 1 is those with no known parent.",
            lambda: charts.wealth(flow),
        ),
        Table(
            "traced",
            "An estate's dollars, from one heir to the next",
            {"first left by tier": "", "estates passed": "", "dollars": ",.0f"}
            | {f"to {it}": ".1%" for it in TAKERS},
            traced,
            "What a person inherits is taken to be the last of their wealth that they spend.",
        ),
        Table(
            "lineages",
            "The lineages that bequeathed most",
            dict(_LINEAGES.values()),
            [[line[key] for key in _LINEAGES] for line in flow["lineages"]],
            "A lineage is a line of fathers, as a family name is. Sums are in dollars.",
        ),
    ]

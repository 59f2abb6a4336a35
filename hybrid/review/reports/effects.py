"""The parts of a comparison's report, and of an audit's."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from hybrid.analysis.measures import BY_GROUP, BY_GROUP_STANDARDISED, CELLS, GROUPS
from hybrid.review import labels
from hybrid.review.reports import multiverse, plots
from hybrid.review.reports.fidelity import fidelity
from hybrid.review.reports.page import Plot
from hybrid.review.reports.runs import personas
from hybrid.review.reports.tables import Table, as_interval
from hybrid.studies.comparing import CASES, OVERALL
from hybrid.studies.levers import LEVERS

Results = Mapping[str, Any]
Parts = list[Table | Plot]

_RULE = (
    "A claimed change is reproduced when the interval excludes zero and reaches the paper's figure, "
    "direction_only when it falls short, and contradicted when it points the other way or rules the figure "
    "out. A claimed bound is reproduced only when the whole interval keeps it. A claim in several parts "
    "gets its worst part's verdict."
)
_DIFFERENCES = (
    "Prefer the standardised rows, which also leave out the start-up years. A difference of two shares is in "
    "percentage points. Variance saved is the share of its noise that using the same seeds removes."
)


def of_comparison(results: Results) -> Parts:
    first, second = results["yearly"]
    found, names = results["differences"], (first, second)
    years = {
        measure: {name: it[measure] for name, it in results["yearly"].items()} for measure in labels.DRAWN
    }
    groups = {name: {"": {labels.group(it): found[f"{name}.{it}"] for it in CELLS}} for name in BY_GROUP}
    by_group = [f"{name}.{group}" for name in (*BY_GROUP_STANDARDISED, *BY_GROUP) for group in GROUPS]
    return [
        _differences("differences", f"{second} less {first}", names, found, OVERALL),
        Plot(
            "years",
            "Year by year",
            "Means over the seeds, with 95% bands.",
            lambda: plots.lines(years, "year"),
        ),
        Plot(
            "groups",
            "Who gains and who loses",
            f"{second} less {first}, by sex and tier at entry. Each interval is 95% on its own.",
            lambda: plots.forest(groups, f"{second} less {first}"),
        ),
        verdicts("fairness", f"The paper's criteria of fairness, for {second}", results["fairness"]),
        _differences("groups", "By tier and sex", names, found, by_group),
        _differences("cases", "The paper's cases, and inherited traits", names, found, CASES),
        *fidelity(results.get("fidelity", {})),
        *personas(results["personas"]),
    ]


def of_audit(results: Results) -> Parts:
    settings = {f"{it['scale']}, {it['crowd']} crowd": it for it in results["settings"]}
    settings |= {f"{it['scale']}, paper's world": it for it in results.get("paper_world", ())}
    largest = {
        name.partition(", ")[2]: it
        for name, it in settings.items()
        if it["scale"] == results["settings"][0]["scale"]
    }
    headline = next(iter(settings))
    across = [
        [claims[0]["id"], *(claim["verdict"] for claim in claims)]
        for claims in zip(*(it["claims"] for it in settings.values()), strict=True)
    ]
    every = [
        [name, claim["id"], part["measure"], as_interval(part), part["verdict"]]
        for name, it in settings.items()
        for claim in it["claims"]
        for part in claim["parts"]
    ]
    effects = {
        measure: {name: it.get("standardised_levers", it["levers"])[measure] for name, it in settings.items()}
        for measure in settings[headline]["levers"]
    }
    shares = [
        [
            labels.label(measure),
            name,
            levers["all"],
            *(cell for it in LEVERS for cell in (levers[it], levers[it]["share"])),
        ]
        for measure, series in effects.items()
        for name, levers in series.items()
    ]
    of_levers = {title: form for it in LEVERS for title, form in ((it, "+.4f"), (f"share of {it}", ".0%"))}
    note = "Shapley values from all eight settings of the three levers. They add up to the whole effect."
    note += " Measures are standardised for age." * ("standardised_levers" in settings[headline])
    of_worlds = multiverse.of_multiverse(results, largest)
    return [
        *of_worlds[:1],
        verdicts("claims", f"The claims: {headline}", results["claims"], _RULE),
        Table("verdicts", "The verdicts in every setting", dict.fromkeys(("claim", *settings), ""), across),
        *of_worlds[1:],
        *fidelity(
            {
                f"{law}, {name}": it
                for name, each in largest.items()
                for law, it in each.get("fidelity", {}).items()
            }
        ),
        Plot(
            "levers",
            "Which lever does it",
            f"sps less monogamy. {note}",
            lambda: plots.forest(effects, "change from monogamy"),
        ),
        Table(
            "levers",
            "Each lever's share",
            {"effect on": "", "setting": "", "all three": "+.4f", **of_levers},
            shares,
        ),
        *(
            _differences(
                f"differences-{number}",
                f"sps less monogamy: {name}",
                ("monogamy", "sps"),
                it["differences"],
                it["differences"],
            )
            for number, (name, it) in enumerate(settings.items(), 1)
        ),
        Table(
            "parts",
            "Every part of every claim",
            {"setting": "", "claim": "", "measure": "", "found": ".3f", "verdict": ""},
            every,
        ),
    ]


def verdicts(name: str, title: str, claims: Iterable[Results], note: str = "") -> Table:
    rows = [[it["id"], it["paper"], it["measure"], as_interval(it), it["verdict"]] for it in claims]
    return Table(
        name, title, {"claim": "", "the paper": "", "measure": "", "found": ".3f", "verdict": ""}, rows, note
    )


def _differences(
    name: str, title: str, arms: tuple[str, str], found: Results, measures: Collection[str]
) -> Table:
    # An earlier version's study lacks the measures added since, and a short one the later generations.
    measures = [it for it in measures if it in found and (found[it]["a"], found[it]["b"]) != (None, None)]
    rows = [
        [labels.label(it), found[it]["a"], found[it]["b"], found[it], found[it]["variance_saved"]]
        for it in measures
    ]
    first, second = (f"under {arm}" for arm in arms)
    columns = {
        "measure": "",
        first: "*",
        second: "*",
        "difference (95% interval)": "+*",
        "variance saved": ".0%",
    }
    return Table(name, title, columns, rows, _DIFFERENCES, [labels.form(it) for it in measures])

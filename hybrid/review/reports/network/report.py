"""The page of `hybrid network`, from its results."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from hybrid.learning.graphs.scores import MODELS, WORTHWHILE
from hybrid.orchestrator.reader import Run
from hybrid.review.reports.network import charts, drawing, shapes, transfers
from hybrid.review.reports.page import Plot, Report
from hybrid.review.reports.tables import Table
from hybrid.studies.network import Analysis
from hybrid.text import listed

Results = Mapping[str, Any]

_SCORES = (
    "The baseline is a logistic model, or a linear one for an amount, on the same attributes. The network "
    "without edges shows what depth alone is worth. The graph helps if the network beats both by "
    f"{WORTHWHILE} or more, beyond chance in the sample."
)


def of_network(name: str, run: Run, analysis: Analysis) -> Report:
    results, year, result = analysis.results, analysis.results["year"], run.result()
    asked, against = _asked(results), results["against"]
    seeds = {"later years": asked}
    if against:
        seeds[f"seed {against['seed']}"] = {key: (it[0], it[1]["other_seed"]) for key, it in asked.items()}
    areas = results["neighbourhoods"]
    parts: list[Table | Plot] = [
        _scores("predictions", "Predictions, scored on later years", asked, _SCORES),
        *(
            _scores("other-seed", f"The same models on {title}", rows, "A run that they have never seen.")
            for title, rows in list(seeds.items())[1:]
        ),
        Plot(
            "scores",
            "The scores, with 95% intervals",
            "AUC is the chance that a true case outranks a false one. R² is of the logarithm of the amount.",
            lambda: charts.scores(seeds),
        ),
        _gains(seeds),
        Plot(
            "network",
            f"The network in year {year}",
            "Adults, coloured by their tier at 18 or at the founding. A group is joined by unions or "
            "informal ties. The stretch with kin is centred on the largest group, and so is not typical.",
            lambda: drawing.network(analysis.graph),
        ),
        *shapes.parts(results),
        Plot(
            "neighbourhoods",
            "Unpartnered men, by neighbourhood",
            _past_the_mark(areas, year),
            lambda: charts.neighbourhoods(areas["shares"], areas["mark"], year, areas["horizon"]),
        ),
        _errors({"later years": areas} | dict.fromkeys(list(seeds)[1:], areas["other_seed"])),
        *transfers.parts(results["wealth_flow"]),
    ]
    other = f" --against {against['run']}" if against and against["run"] else ""
    facts = {
        "Command": f"hybrid network {name} --year {year}{other}",
        "Run": f"{result.status} at year {result.years}, seed {result.settings['seed']}, "
        f"digest {result.digest}",
        "Versions": ", ".join(f"{it} {version(it)}" for it in ("hybrid", "jax", "optax", "scikit-network")),
    }
    lead = " ".join(filter(None, [conclusion(results), results["note"]]))
    return Report(f"The partner network of {name}", lead, parts, {name: result.settings}, facts)


def conclusion(results: Results) -> str:
    words = {
        "helps": "The graph helps to predict",
        "adds nothing": "The graph adds nothing to predicting",
        "unclear": "The run is too small to tell whether it helps with",
        None: "There is no verdict on",
    }
    asked, sentences = _asked(results), []
    for verdict, opening in words.items():
        if names := [name.split(",")[0].lower() for name, (_, it) in asked.items() if it["graph"] == verdict]:
            sentences.append(f"{opening} {listed(names)}.")
    return " ".join(sentences)


def reasons(results: Results) -> list[str]:
    """Why each score that is missing on later years is so."""
    return _reasons(_asked(results))


def _asked(results: Results) -> dict[str, tuple[str, Results]]:
    inherited, areas = results["wealth_flow"]["prediction"], results["neighbourhoods"]
    return {
        "Who partners next": ("auc", results["link_prediction"]),
        "Which unions end": ("auc", results["stability"]),
        "Which groups break up": ("auc", results["stability"]["groups"]),
        "Which men are alone": ("auc", areas["men"]),
        f"Which areas pass {areas['mark']:.0%}": ("auc", areas),
        "Who inherits": ("auc", inherited),
        "How much they inherit, R²": ("r2", inherited["amount"]),
    }


def _reasons(asked: Mapping[str, tuple[str, Results]]) -> list[str]:
    whys: dict[str, list[str]] = {}
    for name, (_, found) in asked.items():
        if found["why"]:
            whys.setdefault(found["why"], []).append(name.split(",")[0].lower())
    return [f"{', '.join(names).capitalize()}: {why[0].lower()}{why[1:]}" for why, names in whys.items()]


def _scores(name: str, title: str, asked: Mapping[str, tuple[str, Results]], note: str) -> Table:
    columns = {
        "AUC": "",
        "cases": ",",
        "network": "z.3f",
        "baseline": "z.3f",
        "without edges": "z.3f",
        "the graph": "",
    }
    rows = [
        [question, it["examples"], *(it[model + metric] for model in MODELS), it["graph"]]
        for question, (metric, it) in asked.items()
    ]
    return Table(name, title, columns, rows, " ".join([note, *_reasons(asked)]))


def _gains(seeds: Mapping[str, Mapping[str, tuple[str, Results]]]) -> Table:
    rows = [
        [question, seed, it["gain_over_baseline"], it["gain_from_edges"]]
        for seed, asked in seeds.items()
        for question, (_, it) in asked.items()
        if it["graph"]
    ]
    columns = {
        "question": "",
        "scored on": "",
        "over the baseline": "+z.3f",
        "over itself without edges": "+z.3f",
    }
    note = (
        "95% intervals, from resampling couples or people. They leave out chance in training. A gain of "
        "exactly 0 means that training found nothing to correct in the baseline."
    )
    return Table("gains", "What the network gains", columns, rows, note)


def _past_the_mark(areas: Results, year: int) -> str:
    shares = [it["unpartnered"] for it in areas["shares"] if it["men"]]
    past = sum(share > areas["mark"] for share in shares)
    return (
        f"In year {year}, {past:,} of the {len(shares):,} neighbourhoods with men are past the mark at "
        "which the paper expects unrest. The share is of all adult men, and an informal tie does not count."
    )


def _errors(seeds: Mapping[str, Results]) -> Table:
    columns = {"scored on": ""} | dict.fromkeys(("network", "baseline", "without edges", "no change"), ".1%")
    rows = [
        [seed, *(it.get(f"{model}error") for model in (*MODELS, "no_change_"))] for seed, it in seeds.items()
    ]
    note = "The mean absolute error in a neighbourhood's share, five years ahead."
    return Table("neighbourhood-errors", "How far those forecasts miss", columns, rows, note)

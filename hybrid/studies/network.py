"""Everything that `hybrid network` says of one run. See docs/network.md."""

from typing import Any, NamedTuple

import numpy as np

from hybrid.analysis.network import history, structure, wealth
from hybrid.analysis.network.graph import Graph, years_of
from hybrid.analysis.network.history import History
from hybrid.errors import InputError
from hybrid.learning.graphs.communities import communities
from hybrid.learning.graphs.predicting import predictions
from hybrid.learning.graphs.tasks import HORIZON
from hybrid.learning.graphs.timeline import Timeline, split_of, years_to_keep
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import Run
from hybrid.scenario.scenario import MAX_SEED, revise
from hybrid.store import queries, run_tables
from hybrid.store.year_records import read_figures


class Analysis(NamedTuple):
    #: JSON values.
    results: dict[str, Any]
    #: The adults of the year that was asked for.
    graph: Graph


def analyse(run: Run, year: int | None, against: Run | None, progress: ProgressCallback) -> Analysis:
    """Structure and communities are those of `year`. Predictions and flows cover the whole run."""
    year, last = years_of(run, year)
    if against:
        _check_other(run, against)
    limited = next(filter(None, (_limited(it) for it in (run, against) if it)), None)
    if limited:
        progress.note(limited)
    kept = years_to_keep(run.config.settings["agents"], last)
    own = _history(run, last, {*kept, year}, progress, limited)
    other, compared = _other(run, last, against, progress, limited)
    found = predictions(Timeline(own, kept), other, own.graphs[year], progress)

    progress.status(f"Measuring the graph of year {year}")
    adults, rng = own.graphs[year].of_adults(kin=True), np.random.default_rng(0)
    shapes = {
        "partners": structure.describe(adults.of_adults(kin=False), rng),
        "with_kin": structure.describe(adults, rng),
    }
    progress.status("Finding communities")
    results = {
        "year": year,
        "years": last,
        "link_prediction": found["link_prediction"],
        "stability": found["stability"],
        "neighbourhoods": found["neighbourhoods"],
        "communities": communities(adults),
        "wealth_flow": wealth.flows(own.lives) | {"prediction": found["inheritance"]},
        "structure": shapes,
        "against": compared,
        "note": limited,
    }
    _name(run, [it for shape in shapes.values() for it in shape["bridges"]], "id")
    _name(run, results["wealth_flow"]["lineages"], "founder")
    return Analysis(results, adults)


def _check_other(run: Run, against: Run) -> None:
    years_of(against, None)
    if read_figures(run.database)[0]["digest"] == read_figures(against.database)[0]["digest"]:
        raise InputError(
            f"{against.folder.path} has the same founders and seed as {run.folder.path}, so it would be no "
            "test. Give --against a run of another --seed, or leave it out."
        )


def _limited(run: Run) -> str | None:
    why = run.config.why_not_simulable(None)
    return why and (
        f"{run.folder.path.resolve().name} cannot be re-simulated: {why}. The models therefore see only what "
        "snapshots hold, with no traits, and the whole ring is one neighbourhood."
    )


def _history(
    run: Run, last: int, years: set[int], progress: ProgressCallback, limited: str | None
) -> History:
    return history.recorded(run, last, years) if limited else history.resimulated(run, last, years, progress)


def _other(
    run: Run, last: int, against: Run | None, progress: ProgressCallback, limited: str | None
) -> tuple[Timeline | str, dict[str, Any] | None]:
    """The later years of another seed, or why there are none, and which seed it is."""
    source = against or run
    last = years_of(against, None)[1] if against else last
    kept = years_to_keep(source.config.settings["agents"], last)
    later = {year for year in kept if year >= split_of(last, HORIZON)} or {0}
    if against:
        about = {"seed": against.config.settings["seed"], "run": against.folder.path.resolve().name}
        return Timeline(_history(against, last, later, progress, limited), kept), about
    if limited:
        return "Another seed cannot be simulated here. Give a stored one with --against.", None
    seed = (max(run.scenario.seed, run.scenario.founders_seed) + 1) % (MAX_SEED + 1)
    scenario = revise(run.scenario, {"seed": seed, "population_seed": seed})
    lived = history.simulated(scenario, run_tables.read_materials(run.database), last, later, progress)
    return Timeline(lived, kept), {"seed": seed, "run": None}


def _name(run: Run, rows: list[dict[str, Any]], key: str) -> None:
    names = queries.names(run.database, [row[key] for row in rows])
    for row in rows:
        row["name"] = names[row[key]]

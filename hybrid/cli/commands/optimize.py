"""hybrid optimize"""

from math import isfinite
from typing import Annotated, Literal

from typer import Context, Option

from hybrid.cli import study_options
from hybrid.cli.options import Agents, Json, Sets, Years
from hybrid.errors import InputError
from hybrid.extras import need


def optimize(
    context: Context,
    out: study_options.StudyOut,
    a: study_options.Baseline = "monogamy",
    b: study_options.Reform = "sps",
    method: Annotated[
        Literal["ga", "nsga2"], Option(help="The weighted fitness, or the Pareto front.")
    ] = "ga",
    weights: Annotated[
        str, Option(metavar="W1,W2,W3,W4", help="Of TFR, welfare, stability and Gini.")
    ] = "1,1,1,1",
    fair: Annotated[
        bool, Option("--fair", help="No group may lose, tiers part or the sexes differ.")
    ] = False,
    population: Annotated[int, Option(metavar="N", min=4, max=1000, help="Laws in a generation.")] = 16,
    generations: Annotated[int, Option(metavar="N", min=1, max=1000)] = 10,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Seeds for each law in the search.")] = 2,
    fresh_seeds: Annotated[
        int, Option(metavar="N", min=2, help="Seeds on which winners are scored again.")
    ] = 10,
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: study_options.FirstSeed = None,
    budget: study_options.StudyBudget = None,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: Json = False,
) -> None:
    """Search for the best law from B, with A as the baseline, beside a random search of the same cost."""
    need("studies", "pymoo")
    from hybrid.studies import optimizing

    scenarios = study_options.crowd_pair(a, b, sets, agents=agents, years=years, seed=seed)
    sizes = {"size": population, "generations": generations, "seeds": seeds, "fresh_seeds": fresh_seeds}
    worth = _weights(weights)
    study_options.run_study(
        context,
        lambda config: optimizing.optimize(
            scenarios, config, method=method, weights=worth, fair=fair, **sizes
        ),
        3,
        ["progress"],
    )


def _weights(given: str) -> list[float]:
    try:
        weights = [float(each) for each in given.split(",")]
    except ValueError:
        weights = []
    if len(weights) != 4 or not all(map(isfinite, weights)):
        raise InputError(
            f"--weights {given}: give four numbers, for TFR, welfare, stability and Gini, such as 1,1,1,1."
        )
    return weights

"""hybrid sensitivity"""

from typing import Annotated

from typer import Context, Option

from hybrid.cli import study_options
from hybrid.cli.options import Agents, Json, Sets, Years
from hybrid.extras import need


def sensitivity(
    context: Context,
    out: study_options.StudyOut,
    a: study_options.Baseline = "monogamy",
    b: study_options.Reform = "sps",
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY[=LOW:HIGH]", help="Repeatable. Every assumed number unless given."),
    ] = None,
    trajectories: Annotated[int, Option(metavar="N", min=2, max=1000, help="For Morris's screening.")] = 10,
    top: Annotated[
        int, Option(metavar="N", min=1, help="The leading factors, which go on to Sobol and a sweep.")
    ] = 6,
    samples: Annotated[int, Option(metavar="N", min=0, max=8192, help="For Sobol: a power of 2, or 0.")] = 64,
    seeds: study_options.Seeds = 8,
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: study_options.FirstSeed = None,
    budget: study_options.StudyBudget = None,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find the assumptions on which B's effects turn, by Morris's and Sobol's methods."""
    need("studies", "SALib")
    from hybrid.studies.sensitivity import sensitivity as study

    scenarios = study_options.crowd_pair(a, b, sets, agents=agents, years=years, seed=seed)
    sizes = {"trajectories": trajectories, "samples": samples, "top": top, "seeds": seeds}
    study_options.run_study(context, lambda config: study(scenarios, vary or (), config, **sizes), 2)

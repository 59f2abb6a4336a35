"""hybrid sweep"""

from typing import Annotated

from typer import Context, Option

from hybrid.cli import study_options
from hybrid.cli.options import Agents, Json, Sets, Years


def sweep(
    context: Context,
    out: study_options.StudyOut,
    vary: Annotated[
        list[str], Option(metavar="KEY=VALUES", help="A,B,C or LOW:HIGH:COUNT. Repeat it for a grid.")
    ],
    a: study_options.Baseline = "monogamy",
    b: study_options.Reform = "sps",
    seeds: study_options.Seeds = 10,
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: study_options.FirstSeed = None,
    budget: study_options.StudyBudget = None,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compare B with A at each value of a setting, and find where verdicts flip."""
    from hybrid.studies import sweeping

    scenarios = study_options.crowd_pair(a, b, sets, agents=agents, years=years, seed=seed)
    ranges = dict(map(sweeping.parse_range, vary))
    study_options.run_study(context, lambda config: sweeping.sweep(scenarios, ranges, seeds, config), 2)

"""hybrid compare"""

from typer import Context

from hybrid.cli import study_options
from hybrid.cli.options import Agents, BaseUrl, Json, Model, Sets, Years


def compare(
    context: Context,
    a: study_options.Baseline,
    b: study_options.Reform,
    out: study_options.StudyOut,
    seeds: study_options.Seeds = 20,
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: study_options.FirstSeed = None,
    model: Model = None,
    base_url: BaseUrl = None,
    budget: study_options.StudyBudget = None,
    workers: study_options.Workers = None,
    scheduler: study_options.Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run two scenarios on the same seeds, and give B less A with intervals. Settings apply to both."""
    from hybrid.studies.comparing import run_comparison

    scenarios = study_options.pair(
        a, b, sets, agents=agents, years=years, seed=seed, model=model, base_url=base_url
    )
    study_options.run_study(
        context, lambda config: run_comparison(scenarios, seeds, config), 2, bulky=["yearly"]
    )

"""hybrid estimate"""

from dataclasses import asdict

from hybrid.cli.options import Agents, BaseUrl, Budget, Json, Model, Seed, Sets, Source, Years, load
from hybrid.cli.terminal import say, say_json


def estimate(
    scenario: Source = "sps",
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: Seed = None,
    model: Model = None,
    base_url: BaseUrl = None,
    budget: Budget = None,
    as_json: Json = False,
) -> None:
    """Estimate a run's calls, tokens, dollars and time, with no key and no spending."""
    chosen = load(
        scenario, sets, agents=agents, years=years, seed=seed, model=model, base_url=base_url, budget=budget
    )
    from hybrid.cli.progress import ProgressBar
    from hybrid.cli.run_output import estimate_table
    from hybrid.llm.estimate import Range
    from hybrid.orchestrator.estimating import dry_run
    from hybrid.scenario.materials import gather_for

    with ProgressBar() as bar:
        found = dry_run(chosen, gather_for(chosen), bar, chosen.years)
    if as_json:
        ranges = {
            key: value._asdict() if isinstance(value, Range) else value
            for key, value in asdict(found).items()
        }
        say_json({"model": chosen.llm.model, "budget_usd": chosen.llm.budget_usd} | ranges)
    else:
        say(estimate_table(found, chosen))

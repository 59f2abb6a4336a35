"""hybrid estimate"""

from dataclasses import asdict
from typing import Annotated

from typer import Option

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
    pilot: Annotated[
        float | None,
        Option(metavar="USD", min=0, help="Spend up to this on real calls, and estimate from them."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Estimate a run's calls, tokens, dollars and time, for nothing unless you give --pilot."""
    chosen = load(
        scenario, sets, agents=agents, years=years, seed=seed, model=model, base_url=base_url, budget=budget
    )
    from hybrid.cli.progress import ProgressBar
    from hybrid.cli.run_output import estimate_table
    from hybrid.llm.estimate import Range
    from hybrid.orchestrator.estimating import dry_run, piloted
    from hybrid.scenario.materials import gather_for

    with ProgressBar() as bar:
        found = (
            dry_run(chosen, gather_for(chosen), bar, chosen.years)
            if pilot is None
            else piloted(chosen, pilot, bar)
        )
    if as_json:
        ranges = {
            key: value._asdict() if isinstance(value, Range) else value
            for key, value in asdict(found).items()
        }
        say_json({"model": chosen.llm.model, "budget_usd": chosen.llm.budget_usd} | ranges)
    else:
        say(estimate_table(found, chosen))

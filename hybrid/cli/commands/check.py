"""hybrid check"""

from hybrid.cli.options import Agents, Json, Model, Seed, Sets, Source, Years, load
from hybrid.cli.terminal import say, say_json, text


def check(
    scenario: Source = "sps",
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: Seed = None,
    model: Model = None,
    as_json: Json = False,
) -> None:
    """Validate a scenario and the files it names, and print the resolved settings."""
    chosen = load(scenario, sets, agents=agents, years=years, seed=seed, model=model)
    from hybrid.orchestrator.estimating import check_materials

    check_materials(chosen)
    if as_json:
        say_json(chosen.model_dump(mode="json"))
    else:
        say(text(chosen.to_toml().rstrip()))
        say(text(("Valid: ", "bold green"), scenario), stderr=True)

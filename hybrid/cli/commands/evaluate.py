"""hybrid evaluate"""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from hybrid.cli.options import Agents, Json, Sets, Source, Years, load
from hybrid.cli.terminal import columns, heading, paragraph, say, say_json, text
from hybrid.errors import InputError
from hybrid.extras import need
from hybrid.notes import note

if TYPE_CHECKING:
    from hybrid.analysis.intervals import Interval
    from hybrid.cli.progress import ProgressBar
    from hybrid.crowd.spaces import ChancePolicy
    from hybrid.scenario.scenario import Scenario


def evaluate(
    scenario: Source = "sps",
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: Annotated[int | None, Option(metavar="N", help="The first seed.")] = None,
    seeds: Annotated[int, Option(metavar="N", min=2, help="How many seeds.")] = 10,
    share: Annotated[float, Option(min=0, max=1, help="Of the people, who try the policy.")] = 0.05,
    episodes: Annotated[
        int, Option(metavar="N", min=0, help="For training a best response; 0 leaves it out.")
    ] = 60,
    as_json: Json = False,
) -> None:
    """Compare the learned policy's return with the rules', and with that of a best response to it."""
    from hybrid.cli.progress import ProgressBar
    from hybrid.crowd.mixed import learned_policy
    from hybrid.crowd.rules import RulePolicy
    from hybrid.learning import evaluation
    from hybrid.scenario.materials import gather_for
    from hybrid.scenario.scenario import revise

    chosen = revise(load(scenario, sets, agents=agents, years=years, seed=seed), {"crowd.learned_share": 1})
    policy = learned_policy(chosen, gather_for(chosen), RulePolicy(chosen))
    with ProgressBar() as bar:
        found = evaluation.evaluate(
            chosen, policy, seeds, share, lambda done: bar.advance(f"Seed {done} of {seeds}", done, seeds)
        )
        left = _best_response_gain(chosen, policy, episodes, seeds, share, bar) if episodes else None
    gains = {"gain": found.gain, "gain_over_random": found.gain_over_random}
    if as_json:
        intervals = {name: gain._asdict() for name, gain in gains.items()}
        say_json(vars(found) | intervals | {"best_response_gain": left and left._asdict()})
        return
    leads = ["", *map(_shown, gains.values())]
    returns = {"learned": found.learned, "rules": found.rule, "random": found.random}
    rows = [
        (text(name), text(f"{value:.2f}"), text(lead))
        for (name, value), lead in zip(returns.items(), leads, strict=True)
    ]
    say(
        heading(f"Discounted return of {100 * share:g}% of the adult founders, over {seeds} seeds"),
        columns(
            rows, "left", "right", "right", header=("policy", "return", "the learned lead by (95% interval)")
        ),
    )
    if left:
        say(
            "",
            paragraph(
                f"Where everybody follows the learned policy, a best response gains {_shown(left)}. It had "
                f"{episodes} episodes to learn in, and no penalty, so there may be more to gain."
            ),
        )


def _shown(it: "Interval") -> str:
    return f"{it.mean:+.2f} ({it.low:+.2f} to {it.high:+.2f})"


def _best_response_gain(
    scenario: "Scenario", policy: "ChancePolicy", episodes: int, seeds: int, share: float, bar: "ProgressBar"
) -> "Interval | None":
    try:
        need("train", "jax", "optax")
    except InputError as missing:
        note(f"The best response is left out. {missing}")
        return None
    from hybrid.learning.best_response import best_response, gain_among

    response = best_response(
        scenario,
        policy,
        episodes,
        lambda done: bar.advance(f"Best response: episode {done} of {episodes}", done, episodes),
    )
    bar.status("Scoring the best response")
    return gain_among(scenario, response, policy, seeds, share)

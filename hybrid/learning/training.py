"""The training loop, and the folder that it fills."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hybrid.errors import InputError
from hybrid.files import replaced
from hybrid.learning import curves, ppo
from hybrid.learning.advantages import advantages
from hybrid.learning.checkpoint import Checkpoint, Point
from hybrid.learning.episode import Episode, play
from hybrid.learning.evaluation import on_training_seed
from hybrid.learning.variety import draw_world
from hybrid.scenario.scenario import Scenario

CHECKPOINT, WEIGHTS = "checkpoint.npz", "weights.json"
#: An update plays one episode at each of these shares of learners, so the policy works at any share.
SHARES = (1.0, 0.25)
_UPDATES_BETWEEN_PLOTS = 25


def begin(scenario: Scenario, episodes: int, made_by: str = "", *, varied: bool = False) -> Checkpoint:
    if scenario.years < 1:
        raise InputError("years is 0, so there is nothing to learn from. Give --years 1 or more.")
    learner = ppo.begin(np.random.default_rng([scenario.seed]))
    return Checkpoint(scenario, episodes, made_by, learner, [], varied)


def advance(state: Checkpoint) -> None:
    """One update. Its draws depend only on the seed and its number, so a pause changes nothing."""
    scenario, weights = state.scenario, state.weights
    rng = np.random.default_rng([scenario.seed, state.done + 1])
    played = []
    for share in SHARES[: state.episodes - state.done]:
        world = draw_world(scenario, rng) if state.varied else scenario
        played.append(play(on_training_seed(world, rng), weights, share))
    if not any(len(episode.rows) for episode in played):
        raise InputError("Nobody had anything to decide in an episode. Give more --agents, or more --years.")
    learner, found = ppo.improve(state.learner, played, scenario.reward, 1 - state.done / state.episodes, rng)
    earned = _founders_return(played, scenario.reward.discount)
    point = Point(state.done + len(played), earned, *found, *state.held_out.score(learner.actor))
    state.learner, state.curve = learner, [*state.curve, point]


def train(state: Checkpoint, folder: Path, progress: Callable[[Point], None]) -> None:
    """Go on until every episode is played. After each update the folder can be used, or resumed."""
    while state.done < state.episodes:
        advance(state)
        state.save(folder / CHECKPOINT)
        _publish(state, folder, plot=len(state.curve) % _UPDATES_BETWEEN_PLOTS == 0)
        progress(state.curve[-1])
    _publish(state, folder, plot=True)


def _publish(state: Checkpoint, folder: Path, *, plot: bool) -> None:
    with replaced(folder / WEIGHTS) as file:
        file.write(state.weights.to_json().encode())
    with replaced(folder / "curves.csv") as file:
        file.write(curves.as_csv(state.curve).encode())
    if plot:
        with replaced(folder / "curves.png") as file:
            curves.draw({"": state.curve}).savefig(file, format="png", dpi=110)


def _founders_return(played: list[Episode], discount: float) -> float:
    """With no values and a trace of 1, an advantage is the plain discounted sum of the rewards."""
    returns = [
        advantages(episode.lives, np.zeros(len(episode.states)), discount, 1.0)[: episode.lives.starts[1]]
        for episode in played
    ]
    together = np.concatenate(returns)
    return float(together.mean()) if len(together) else 0.0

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
from hybrid.learning.evaluation import TRAINING_SEEDS
from hybrid.learning.networks import to_weights
from hybrid.scenario.scenario import Scenario

CHECKPOINT, WEIGHTS = "checkpoint.npz", "weights.json"
#: An update plays one episode at each of these shares of learners, so the policy works at any share.
SHARES = (1.0, 0.25)
_UPDATES_BETWEEN_PLOTS = 25


def begin(scenario: Scenario, episodes: int, made_by: str = "") -> Checkpoint:
    if scenario.years < 1:
        raise InputError("years is 0, so there is nothing to learn from. Give --years 1 or more.")
    return Checkpoint(scenario, episodes, made_by, ppo.begin(np.random.default_rng([scenario.seed])), [])


def advance(state: Checkpoint) -> None:
    """One update. Its draws depend only on the seed and its number, so a pause changes nothing."""
    scenario, weights = state.scenario, to_weights(state.learner.actor)
    rng = np.random.default_rng([scenario.seed, state.done + 1])
    played = []
    for share in SHARES[: state.episodes - state.done]:
        seeds = {"seed": int(rng.integers(*TRAINING_SEEDS)), "population_seed": None}
        played.append(play(scenario.model_copy(update=seeds), weights, share))
    if not any(len(episode.rows) for episode in played):
        raise InputError("Nobody had anything to decide in an episode. Give more --agents, or more --years.")
    learner, found = ppo.improve(state.learner, played, scenario, 1 - state.done / state.episodes, rng)
    point = Point(state.done + len(played), _founders_return(played, scenario.reward.discount), *found)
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
        file.write(to_weights(state.learner.actor, made_by=state.made_by).to_json().encode())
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

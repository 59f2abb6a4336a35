"""Where training stands, as arrays and JSON in one file. Loading it runs no code."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import jax
import numpy as np

from hybrid.crowd.spaces import ACTIONS, FIRST_ACTIONS, FIRST_INPUTS, FIRST_OWN, INPUTS, LAW, OWN, Floats
from hybrid.crowd.weights import Weights
from hybrid.errors import InputError
from hybrid.files import replaced
from hybrid.learning import ppo
from hybrid.learning.episode import STATE
from hybrid.learning.held_out import HeldOutWorld
from hybrid.learning.networks import to_weights
from hybrid.scenario.editions import as_stored, check_edition
from hybrid.scenario.scenario import Scenario
from hybrid.scenario.section import validate

FORMAT = 2
#: The inputs of the actor and the critic in format 1, which did not name them.
_FIRST_NAMES = {
    "inputs": FIRST_INPUTS,
    "state": [name for name in STATE if name not in (*OWN[FIRST_OWN:], *LAW)],
}


class Point(NamedTuple):
    """One update, on the curves."""

    episodes: int
    mean_return: float
    entropy: float
    kl: float
    explained_variance: float
    #: In the held-out world: the return less the rules', and the nats of a decision from the prior.
    gain: float | None = None
    distance: float | None = None


@dataclass
class Checkpoint:
    scenario: Scenario
    #: How many episodes are wanted in all.
    episodes: int
    made_by: str
    learner: ppo.Learner
    curve: list[Point]
    #: Whether each episode draws a society and a law, in place of the scenario's.
    varied: bool = False

    @cached_property
    def held_out(self) -> HeldOutWorld:
        return HeldOutWorld(self.scenario)

    @property
    def weights(self) -> Weights:
        return to_weights(
            self.learner.actor, over_rules=self.scenario.reward.over_rules, made_by=self.made_by
        )

    @property
    def done(self) -> int:
        return self.curve[-1].episodes if self.curve else 0

    def save(self, path: Path) -> None:
        about = {
            "format": FORMAT,
            "scenario": self.scenario.model_dump(mode="json", exclude={"llm"}),
            "episodes": self.episodes,
            "made_by": self.made_by,
            "curve": self.curve,
            "varied": self.varied,
            "inputs": INPUTS,
            "state": STATE,
        }
        with replaced(path) as file:
            np.savez(file, *jax.tree.leaves(self.learner), about=json.dumps(about), allow_pickle=False)


def _widened(array: Floats, shape: tuple[int, ...], names: Mapping[str, Sequence[str]]) -> Floats:
    """An earlier version's networks had fewer inputs and actions. Those added since start at zero."""
    if array.shape == shape:
        return array
    wide = np.zeros(shape, array.dtype)
    if shape[-1] == len(ACTIONS):
        wide[..., : len(FIRST_ACTIONS)] = array.reshape(*shape[:-1], len(FIRST_ACTIONS))
    else:
        now, then = (INPUTS, names["inputs"]) if shape[0] == len(INPUTS) else (STATE, names["state"])
        rows = [now.index(name) for name in then]
        wide[rows] = array.reshape(len(rows), *shape[1:])
    return wide


def load(path: Path) -> Checkpoint:
    blanks, shape = jax.tree.flatten(ppo.begin(np.random.default_rng(0)))
    try:
        with path.open("rb") as raw, np.load(raw, allow_pickle=False) as file:
            about = json.loads(str(file["about"]))
            if about["format"] > FORMAT:
                raise InputError(f"{path}: format {about['format']} is from a newer version. Upgrade hybrid.")
            names = _FIRST_NAMES | about
            arrays = [_widened(file[f"arr_{at}"], blank.shape, names) for at, blank in enumerate(blanks)]
        settings = as_stored(about["scenario"])
        check_edition(settings["edition"], str(path))
        scenario = validate(Scenario, settings, str(path))
        curve = [Point(*point) for point in about["curve"]]
        learner, varied = jax.tree.unflatten(shape, arrays), about.get("varied", False)
        return Checkpoint(scenario, about["episodes"], about["made_by"], learner, curve, varied)
    except FileNotFoundError:
        raise InputError(
            f"{path}: is not there. Give --out the folder of a training that has begun."
        ) from None
    except (OSError, ValueError, LookupError, TypeError, EOFError, BadZipFile):
        raise InputError(f"{path}: is damaged, or is no checkpoint. Train again into a new folder.") from None

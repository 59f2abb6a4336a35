"""Where training stands, as arrays and JSON in one file. Loading it runs no code."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import jax
import numpy as np

from hybrid.crowd.spaces import ACTIONS, FIRST_ACTIONS, FIRST_INPUTS, FIRST_OWN, INPUTS, OWN, Floats
from hybrid.errors import InputError
from hybrid.files import replaced
from hybrid.learning import ppo
from hybrid.learning.episode import STATE
from hybrid.scenario.editions import as_stored, check_edition
from hybrid.scenario.scenario import Scenario
from hybrid.scenario.section import validate

FORMAT = 1
#: By their number now, the places of the inputs that the first release's actor and critic had.
_FIRST_ROWS = {
    len(INPUTS): [INPUTS.index(name) for name in FIRST_INPUTS],
    len(STATE): [at for at, name in enumerate(STATE) if name not in OWN[FIRST_OWN:]],
}


class Point(NamedTuple):
    """One update, on the curves."""

    episodes: int
    mean_return: float
    entropy: float
    kl: float
    explained_variance: float


@dataclass
class Checkpoint:
    scenario: Scenario
    #: How many episodes are wanted in all.
    episodes: int
    made_by: str
    learner: ppo.Learner
    curve: list[Point]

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
        }
        with replaced(path) as file:
            np.savez(file, *jax.tree.leaves(self.learner), about=json.dumps(about), allow_pickle=False)


def _widened(array: Floats, shape: tuple[int, ...]) -> Floats:
    """The first release's networks had fewer inputs and actions. Those added since start at zero."""
    if array.shape == shape:
        return array
    wide = np.zeros(shape, array.dtype)
    if shape[-1] == len(ACTIONS):
        wide[..., : len(FIRST_ACTIONS)] = array.reshape(*shape[:-1], len(FIRST_ACTIONS))
    else:
        rows = _FIRST_ROWS[shape[0]]
        wide[rows] = array.reshape(len(rows), *shape[1:])
    return wide


def load(path: Path) -> Checkpoint:
    blanks, shape = jax.tree.flatten(ppo.begin(np.random.default_rng(0)))
    try:
        with path.open("rb") as raw, np.load(raw, allow_pickle=False) as file:
            about = json.loads(str(file["about"]))
            if about["format"] > FORMAT:
                raise InputError(f"{path}: format {about['format']} is from a newer version. Upgrade hybrid.")
            arrays = [_widened(file[f"arr_{at}"], blank.shape) for at, blank in enumerate(blanks)]
        settings = as_stored(about["scenario"])
        check_edition(settings["edition"], str(path))
        scenario = validate(Scenario, settings, str(path))
        curve = [Point(*point) for point in about["curve"]]
        return Checkpoint(
            scenario, about["episodes"], about["made_by"], jax.tree.unflatten(shape, arrays), curve
        )
    except FileNotFoundError:
        raise InputError(
            f"{path}: is not there. Give --out the folder of a training that has begun."
        ) from None
    except (OSError, ValueError, LookupError, TypeError, EOFError, BadZipFile):
        raise InputError(f"{path}: is damaged, or is no checkpoint. Train again into a new folder.") from None

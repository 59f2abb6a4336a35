"""The worlds that could be ours: a switch for each choice of structure, and a range for each number."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hybrid.scenario.layers import flat
from hybrid.scenario.scenario import Scenario
from hybrid.studies import factors
from hybrid.studies.multiverse.baseline import FITTED_KEYS

#: By dotted key, what a world changes of ours. A key of the law changes only the reform.
Settings = dict[str, Any]

#: Each is thrown in half of the worlds.
SWITCHES: tuple[Settings, ...] = (
    {"crowd.learned_share": 1},
    {"law.partner_consent": False},
    {"ties.informal_ties": False},
    {"economy.kin_inherit": False},
    {"economy.motherhood_loss": 0},
    {"economy.upbringing": 0, "rules.child_schooling": 0},
    {"unions.passion": 0},
    {"wellbeing.adaptation": 0},
    {"unions.companion_help": 0},
    {"market.fertility_weight": 0},
    {
        f"rules.{name}": 0
        for name in ("marry_prospects_men", "marry_prospects_women", "look_prospects", "leave_prospects")
    },
    {f"rules.look_{name}": 0 for name in ("grief", "parted", "widowed")},
)
#: Wider than half either way. The first two let a law win nearly everybody over, as the paper expects, while
#: the baseline keeps the willingness that is measured. The others let the market be steeply stratified.
_WIDE = (
    "law.stigma=0:0.5",
    "jealousy.openness_stigma=0:5",
    "market.consensus=0.25:0.95",
    "market.aspiration=0.2:1.2",
)


class WorldSpace:
    def __init__(self, reform: Scenario) -> None:
        texts = {key: key for key in factors.doubted(reform) if key not in FITTED_KEYS}
        texts |= {text.partition("=")[0]: text for text in _WIDE}
        self._factors, self._seed = [factors.factor(reform, text) for text in texts.values()], reform.seed
        thrown = {key: value for switch in SWITCHES for key, value in switch.items()}
        self.ours = {key: value for key, value in flat(reform.model_dump()).items() if key in texts | thrown}
        values = {key: [value] for key, value in self.ours.items()}
        for it in self._factors:
            values[it.key] += [it.at(0), it.at(1)]
        for key, value in thrown.items():
            values[key].append(value)
        #: By key, its least and greatest value.
        self.ends = {key: (min(it), max(it)) for key, it in values.items() if min(it) != max(it)}

    def draw(self, number: int) -> Settings:
        """Evenly over each range. A world does not depend on how many others there are."""
        rng = np.random.default_rng([self._seed, number])
        settings: Settings = {it.key: it.at(rng.random()) for it in self._factors}
        for switch in SWITCHES:
            settings |= switch if rng.random() < 0.5 else {}
        return settings

    def offsets(self, settings: Mapping[str, Any]) -> list[float]:
        """For each key of `ends`, how far a world lies from ours, as a share of the key's range."""
        return [
            (settings.get(key, self.ours[key]) - self.ours[key]) / (high - low)
            for key, (low, high) in self.ends.items()
        ]

    def distance(self, settings: Mapping[str, Any]) -> float:
        """Moving one setting over its whole range counts 1."""
        return float(np.abs(self.offsets(settings)).sum())

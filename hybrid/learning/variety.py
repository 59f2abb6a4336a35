"""The societies and laws over which one policy is trained for all."""

from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

import numpy as np

from hybrid.scenario.editions import FIRST
from hybrid.scenario.law import Inheritance
from hybrid.scenario.layers import flat
from hybrid.scenario.scenario import Scenario, revise

SOCIETIES = ("paper", "usa", "china", "japan", "korea")
#: A law with more companions is never trained on, and so can test the policy.
MOST_COMPANIONS = 3
#: The shares of episodes under the paper's premises, under a random law, and with no informal ties.
_PAPERS, _RANDOM_LAWS, _NO_TIES = 0.2, 0.5, 0.15
_SHARES = ("childcare_subsidy", "pregnancy_burden", "companion_inheritance", "companion_property", "stigma")


def draw_world(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """What `scenario` changes of the preset `sps`, such as its size and reward, holds in every world."""
    law, society = str(rng.choice(("monogamy", "sps"))), str(rng.choice(SOCIETIES))
    changes: dict[str, Any] = {}
    if rng.random() < _PAPERS and scenario.edition != FIRST:
        law, society = f"paper-{law}", SOCIETIES[0]
    elif rng.random() < _NO_TIES:
        changes["ties.informal_ties"] = False
    if rng.random() < _RANDOM_LAWS:
        changes |= {f"law.{name}": value for name, value in _random_law(rng).items()}
    usual = _settings(_preset("sps", SOCIETIES[0], scenario.edition))
    own = {key: value for key, value in _settings(scenario).items() if value != usual.get(key)}
    return revise(_preset(law, society, scenario.edition), changes | own)


def _random_law(rng: np.random.Generator) -> dict[str, Any]:
    return {
        **{name: rng.random() for name in (*_SHARES, "spouse_share")},
        "max_companions": int(rng.integers(MOST_COMPANIONS + 1)),
        "partner_consent": rng.random() < 0.5,
        "motherhood_penalty": rng.uniform(0, 0.15),
        "inheritance": str(rng.choice(get_args(Inheritance))),
        "subsidy_taper": rng.random() * (rng.random() < 0.5),
    }


@cache
def _preset(name: str, society: str, edition: int) -> Scenario:
    return Scenario.load(name, society=society, edition=edition)


def _settings(scenario: Scenario) -> Mapping[str, Any]:
    return flat(scenario.model_dump(exclude={"llm", "personas", "crowd"}))

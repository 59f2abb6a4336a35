"""Makes the PettingZoo environment, which can be imported without PettingZoo."""

from pathlib import Path
from typing import Any

from hybrid.extras import need
from hybrid.scenario.layers import DEFAULT_PRESET
from hybrid.scenario.scenario import Scenario, as_scenario


def parallel_env(scenario: Scenario | str | Path = DEFAULT_PRESET) -> Any:
    """Make a PettingZoo parallel environment over a scenario's world. It needs the extra `train`.

    Args:
        scenario: A `Scenario`, a preset's name or a TOML file. Its personas are left out.

    Returns:
        An environment with every adult as an agent. It can be deep-copied and pickled at any step.

    Example:
        >>> env = hybrid.parallel_env(hybrid.Scenario.load(agents=100, years=2))
        >>> observations, infos = env.reset(seed=1)
        >>> observations, rewards, terminated, truncated, infos = env.step({})
    """
    need("train", "pettingzoo")
    from hybrid.learning.environment import Environment

    return Environment(as_scenario(scenario))

"""The last few founded worlds. The runs of a study that differ only in law or seed share their founding."""

from collections.abc import Callable, Hashable
from copy import deepcopy
from threading import Lock

from hybrid.scenario.scenario import WORLD_TABLES, Scenario
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: How many are kept, and the most founders in one.
_KEPT, _LARGEST = 4, 50_000
_worlds: dict[Hashable, tuple[World, Year]] = {}
_lock = Lock()


def founded(scenario: Scenario, rules: object, found: Callable[[], tuple[World, Year]]) -> tuple[World, Year]:
    """A copy of what `found` gave for the same founders, if `rules` names the `settings` that it follows."""
    if scenario.agents > _LARGEST or not hasattr(rules, "settings"):
        return found()
    tables = (getattr(scenario, name) for name in WORLD_TABLES)
    key = scenario.agents, scenario.founders_seed, rules.settings, *tables
    world, year = _worlds.get(key) or found()
    with _lock:
        _worlds.pop(key, None)
        _worlds[key] = world, year
        if len(_worlds) > _KEPT:
            del _worlds[next(iter(_worlds))]
    return deepcopy(world, {id(world.scenario): scenario}), year

"""A social simulator with LLM personas in a crowd of cheap agents. docs/api.md describes these names.

Each is imported on first use, so that `import hybrid` and `hybrid --help` do not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hybrid.errors import HybridError as HybridError
    from hybrid.learning.pettingzoo_env import parallel_env as parallel_env
    from hybrid.orchestrator.forking import fork as fork
    from hybrid.orchestrator.reader import open_run as open_run
    from hybrid.orchestrator.replaying import replay as replay
    from hybrid.orchestrator.running import resume as resume
    from hybrid.orchestrator.running import run as run
    from hybrid.orchestrator.simulation import Simulation as Simulation
    from hybrid.scenario.scenario import Scenario as Scenario
    from hybrid.studies.comparing import compare as compare
    from hybrid.world.questions import Policy as Policy
    from hybrid.world.questions import Questions as Questions

_HOMES = {
    "HybridError": "errors",
    "Policy": "world.questions",
    "Questions": "world.questions",
    "Scenario": "scenario.scenario",
    "Simulation": "orchestrator.simulation",
    "compare": "studies.comparing",
    "fork": "orchestrator.forking",
    "open_run": "orchestrator.reader",
    "parallel_env": "learning.pettingzoo_env",
    "replay": "orchestrator.replaying",
    "resume": "orchestrator.running",
    "run": "orchestrator.running",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("hybrid")
    if name not in _HOMES:
        raise AttributeError(f"module 'hybrid' has no attribute {name!r}")
    return getattr(import_module(f"hybrid.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

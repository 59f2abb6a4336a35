"""The scenes in which personas answer the world's questions. Every module here is found by itself.

A module has `TOPICS`, the topics of its conversations, and `SCENES`, a function for each kind of question
that it takes up. docs/extending.md walks through adding one.
"""

from collections.abc import Callable, Iterator, Mapping
from importlib import import_module
from pkgutil import iter_modules

from hybrid.minds.memory import Topic
from hybrid.minds.negotiation.bargaining import PendingScene
from hybrid.minds.negotiation.conversation import Negotiation
from hybrid.minds.negotiation.scene_context import SceneContext
from hybrid.world.questions import YEARLY_KINDS

#: Gives a coroutine for each matter in a batch in which a persona has something at stake. The second
#: argument holds the talks that the last batch left open, by first speaker.
Scene = Callable[[SceneContext, Mapping[int, Negotiation]], Iterator[PendingScene]]

_MODULES = [import_module(f"{__name__}.{it.name}") for it in iter_modules(__path__)]
_ASKED = [(kind.name, module) for kind in YEARLY_KINDS for module in _MODULES if kind.name in module.SCENES]

#: By kind of question.
SCENES: dict[str, list[Scene]] = {
    name: [it.SCENES[name] for n, it in _ASKED if n == name] for name, _ in _ASKED
}
#: By name, in the order of the year.
TOPICS: dict[str, Topic] = {topic.name: topic for _, module in _ASKED for topic in module.TOPICS}

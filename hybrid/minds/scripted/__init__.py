"""The scripted mind: it answers the same schemas as a model, from traits, state and memories.

It needs no key, and shows how a run works. It is no evidence about people or about language models.
Its choice is a draw, and its reasons are picked afterwards. It speaks only English, and its sentences recur
from one person to the next.
"""

from hybrid.minds.scripted.script import Script

__all__ = ["Script"]

"""A persona's memory stream: what it records, what it recalls, and when it reflects."""

from hybrid.minds.memory.events import EVENTS, Topic, blanks_of
from hybrid.minds.memory.profile import Profile, load_profile
from hybrid.minds.memory.records import Memory, Query, Recalled, Who
from hybrid.minds.memory.stream import MemoryStream
from hybrid.minds.memory.vectors import quantise

__all__ = [
    "EVENTS",
    "Memory",
    "MemoryStream",
    "Profile",
    "Query",
    "Recalled",
    "Topic",
    "Who",
    "blanks_of",
    "load_profile",
    "quantise",
]

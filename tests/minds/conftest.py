"""Runs that several tests read and none changes."""

from dataclasses import dataclass

import pytest

from tests.support.driver import OPEN, Play, played, served_by
from tests.support.server import Asked, Server, at_random


@dataclass
class Overheard:
    """A run, and the request that the server received for each call, by the call's key."""

    play: Play
    sent: dict[str, Asked]


def with_marked_texts(asked):
    """Random moves, and texts that occur nowhere else."""
    reply, mark = at_random(asked), f"{asked.rng().getrandbits(48):012x}"
    texts = {"motive": f"Secret {mark}.", "speech": f"Aloud {mark}."}
    return reply | {field: text for field, text in texts.items() if field in reply}


@pytest.fixture(scope="session")
def overheard():
    with Server(behaviour=with_marked_texts) as server:
        play = played(agents=200, years=6, fraction=0.3, **OPEN, **served_by(server))
    by_text = {(asked.system, asked.user): asked for asked in server.requests}
    sent = {call.place.key: by_text["\n\n".join(call.system), call.user] for call in play.journal.calls}
    assert len(sent) == len(server.requests)
    return Overheard(play, sent)


@pytest.fixture(scope="session")
def scripted():
    return played(agents=300, years=35, fraction=0.17, law__partner_consent=False, **OPEN)

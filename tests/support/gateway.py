"""Small schemas and scenes for the gateway's tests."""

from contextlib import closing
from typing import Literal

from pydantic import BaseModel, Field

from hybrid.llm.calls import Place, Request
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import MemoryJournal
from hybrid.scenario.llm import LLM
from tests.support.runs import MODELS

SDKS = OPENAI, ANTHROPIC, LITELLM = list(MODELS.values())


class Terms(BaseModel):
    time: Literal["most", "half_and_half"]
    children: Literal[0, 1, 2]


class Turn(BaseModel):
    speech: str
    feelings: list[Literal["joy", "fear"]] = Field(max_length=2)
    move: Literal["propose", "counter", "accept", "refuse", "leave"]
    terms: Terms | None = None


GOOD = {"speech": "Yes.", "feelings": ["joy"], "move": "accept", "terms": None}


def request(model, person=1, turn=0, user=None, year=1):
    system = ("You play one person in a study.", f"You are person {person}.")
    place = Place(year, person, "courtship", "a", turn)
    return Request(place, model, system, user or f"It is turn {turn}.", Turn, lambda: Turn(**GOOD))


async def talk(gateway, model, person, turns, year=1):
    """Each turn's prompt holds the turn before, as in a real conversation."""
    answers = []
    for turn in range(turns):
        heard = f"You heard: {answers[-1].value}" if answers else None
        answers.append(await gateway.ask(request(model, person, turn, heard, year)))
    return answers


def settings_for(server, model=OPENAI, **settings):
    brisk = {"poll_seconds": 0.01, "outage_seconds": 10}
    return LLM(**{"model": model, "base_url": server and server.url(model), **brisk, **settings})


def play(settings, journal=None, people=1, turns=1, **options):
    """One invocation: every answer in a flat list, and the usage."""
    with closing(Gateway(settings, journal or MemoryJournal(), **options)) as gateway:
        scenes = gateway.gather(talk(gateway, settings.model, person, turns) for person in range(people))
        return [answer for scene in scenes for answer in scene], gateway.usage()


def in_turn(*replies):
    """A behaviour that gives these replies and then keeps to the last."""
    left = list(replies)
    return lambda asked: left.pop(0) if len(left) > 1 else left[0]


def bill(server, share=1.0):
    """The server's own count at the list price of both cheap models."""
    plain = server.input_tokens - server.cached_tokens + 0.25 * server.stored_tokens
    return share * (0.10 * plain + 0.01 * server.cached_tokens + 0.50 * server.output_tokens) / 1e6

"""The year cut into turns, in each of which a person answers at most one question."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybrid.world.questions import Answers, Choices, Policy, Questions
from hybrid.world.state import World
from hybrid.world.year import simulate_year
from hybrid.world.yearly import Year


class AgentTurn(NamedTuple):
    questions: Questions
    ids: NDArray[np.int32]


def turns(world: World, others: Policy, last_id: int) -> Generator[AgentTurn, Choices, Year]:
    """Simulate one year. People with an id past `last_id` follow `others`."""
    asking = simulate_year(world)
    try:
        questions = next(asking)
        while True:
            choices, ids = others.decide(questions), world.people["id"][questions.rows["who"]]
            waiting = np.flatnonzero(ids <= last_id)
            while len(waiting):
                firsts = np.unique(ids[waiting], return_index=True)[1]
                rows, waiting = waiting[firsts], np.delete(waiting, firsts)
                choices[rows] = yield AgentTurn(questions[rows], ids[rows])
            questions = asking.send(Answers(choices))
    except StopIteration as done:
        year: Year = done.value
        return year

"""Simulating recorded years again from the answers that the personas gave, with no prompt and no call."""

import json
from collections.abc import Callable, Iterator, Sequence

from sqlalchemy import select

from hybrid.errors import InputError, ReplayMismatch
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import MemoryJournal
from hybrid.minds.company import Company
from hybrid.orchestrator.simulation import Driver, Simulation, figures_of, name_of
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.store import schema
from hybrid.store.answers import Noted, RecordedDriver
from hybrid.store.answers_v1 import Inferred
from hybrid.store.chapters import STORY, Chapter, reader
from hybrid.store.checkpoints import Checkpoints
from hybrid.store.database import Database, Row
from hybrid.store.folder import Folder
from hybrid.store.history import read_history
from hybrid.store.plan import Plan
from hybrid.world.questions import Policy
from hybrid.world.state import World
from hybrid.world.yearly import Year

#: What a record of the right shape can raise when it makes no sense. Seals can be forged.
SENSELESS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_ANSWERING = {kind: STORY[kind] for kind in ("persona", "conversation", "utterance", "decision", "answers")}


def obstacle(plan: Plan, policy: Policy | None) -> str | None:
    """Why a run cannot be lived again here, if it cannot."""
    if plan.policy and policy is None:
        return f"its crowd followed {plan.policy[:80]}, which must be passed as `policy` in Python"
    if policy and not plan.policy:
        raise InputError(f"The run's crowd followed the rules, not {name_of(policy)}. Leave out `policy`.")
    return None


def check_livable(folder: Folder, plan: Plan, policy: Policy | None) -> None:
    if why := obstacle(plan, policy) or (not plan.simulated and "it was copied from a transcript"):
        raise InputError(f"{folder.path} can be read but not simulated: {why}.")


def without_models(scenario: Scenario, materials: Materials, policy: Policy | None) -> Simulation:
    return Simulation(scenario, materials, policy, Gateway(scenario.llm, MemoryJournal(), offline=True))


class Resimulation:
    """Takes recorded years in order, from `first` on. `database` holds the years before that."""

    def __init__(self, simulation: Simulation, database: Database, first: int = 0) -> None:
        self._simulation = simulation
        personas, decisions = schema.personas.c, schema.decisions.c
        self._personas = set(
            database.execute(select(personas.person_id).where(personas.year < first)).scalars()
        )
        searches = select(decisions.person_id, decisions.choice).order_by(decisions.id)
        searches = searches.where(decisions.kind == "search", decisions.year < first)
        self._searches = {row["person_id"]: row["choice"] for row in database.rows(searches)}

    def step(
        self, recorded: Chapter, beside: Callable[[Driver], Driver] = lambda it: it
    ) -> tuple[Year, Chapter]:
        """The year, and its chapter with today's columns. Raises ReplayMismatch unless it is as recorded."""
        rows, number = recorded.rows, recorded.year
        try:
            noted = [Noted(json.loads(row["given"])) for row in rows.get("answers", ())]
            source = noted[0] if noted else Inferred(rows, self._personas, self._searches)
            driver = RecordedDriver(number, self._personas, source, rows.get("decision", ()))
            year = self._simulation.advance(number, beside(driver))
        except SENSELESS as error:
            if self._simulation.has_own_policy:
                raise
            raise ReplayMismatch(
                f"Year {number}: the record holds something that cannot be simulated ({error!r:.200}). "
                "It was edited."
            ) from error
        driver.check()
        figures = figures_of(self._simulation.world, year)
        _compare(figures, recorded.figures or {})
        self._personas |= {row["person_id"] for row in rows.get("persona", ())}
        return year, Chapter(number, figures, rows)


def resimulate(
    simulation: Simulation, database: Database, figures: Sequence[Row], checkpoints: Checkpoints | None = None
) -> Iterator[tuple[Year, Chapter]]:
    """The stored years that have these figures, from the nearest checkpoint on, or else from year 0.

    A user's own policy starts no later than the founding, which shows whether it is the one that the run had.
    """
    first = 0
    if checkpoints and (world := checkpoints.nearest(figures[:1] if simulation.has_own_policy else figures)):
        simulation.world, first = world, world.year + 1
    read, again = reader(database, _ANSWERING), Resimulation(simulation, database, first)
    for number in range(first, len(figures)):
        yield again.step(Chapter(number, figures[number], read(number)))


def restore(company: Company, world: World, database: Database, embedding_model: str | None) -> None:
    """Bring new personas to where the recorded ones stood at the end of the world's year."""
    try:
        company.restore(world, read_history(database, world.year, embedding_model))
    except SENSELESS as error:
        raise ReplayMismatch(
            f"Year {world.year}: the recorded personas cannot be read ({error!r:.200}). It was edited."
        ) from error


def _compare(now: Row, then: Row) -> None:
    recorded = (key for key in ("digest", *now) if key in schema.FIRST_FIGURES or then.get(key) is not None)
    if key := next((key for key in recorded if now[key] != then.get(key)), None):
        raise ReplayMismatch(
            f"Year {now['year']}: the world's {key} is {now[key]}, but {then.get(key)} was recorded. "
            "The record was edited."
        )

"""Simulating recorded years again from the answers that the personas gave, with no prompt and no call."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import select

from hybrid.errors import ReplayMismatch
from hybrid.orchestrator.engine import Driver, Engine
from hybrid.store import schema
from hybrid.store.answers import RecordedDriver, StoredAnswers
from hybrid.store.answers_v1 import InferredAnswers
from hybrid.store.checkpoints import Checkpoints
from hybrid.store.database import Database, Row
from hybrid.store.year_records import PERSONA_TABLES, YearRecord, year_reader
from hybrid.world.measures import MEASURES
from hybrid.world.state import World
from hybrid.world.yearly import Year

if TYPE_CHECKING:
    from hybrid.minds.driver import PersonaDriver

#: What a record of the right shape can raise when it makes no sense. Seals can be forged.
MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_ANSWERING = {
    kind: PERSONA_TABLES[kind]
    for kind in ("persona", "conversation", "utterance", "decision", "spell", "answers")
}


class Resimulation:
    """Takes recorded years in order, from `first` on. `database` holds the years before that."""

    def __init__(self, engine: Engine, database: Database, first: int = 0) -> None:
        self._engine = engine
        personas, decisions = schema.personas.c, schema.decisions.c
        self._personas = set(
            database.execute(select(personas.person_id).where(personas.year < first)).scalars()
        )
        spells = select(schema.spells).where(schema.spells.c.year < first).order_by("year")
        self._follow(database.rows(spells))
        searches = select(decisions.person_id, decisions.choice).order_by(decisions.id)
        searches = searches.where(decisions.kind == "search", decisions.year < first)
        self._searches = {row["person_id"]: row["choice"] for row in database.rows(searches)}

    def step(
        self, recorded: YearRecord, beside: Callable[[Driver], Driver] = lambda it: it
    ) -> tuple[Year, YearRecord]:
        """The year, and its record with today's columns. Raises ReplayMismatch unless it is as recorded."""
        rows, number = recorded.rows, recorded.year
        try:
            noted = [StoredAnswers(json.loads(row["given"])) for row in rows.get("answers", ())]
            source = noted[0] if noted else InferredAnswers(rows, self._personas, self._searches)
            newcomers = [row["person_id"] for row in rows.get("spell", ()) if row["role"]]
            driver = RecordedDriver(number, self._personas, newcomers, source, rows.get("decision", ()))
            year = self._engine.advance(number, beside(driver))
            if self._engine.follower:
                self._engine.follower.after_recorded_year(rows)
        except MALFORMED as error:
            if self._engine.extensions.policy_name:
                raise
            raise ReplayMismatch(
                f"Year {number}: the record holds something that cannot be simulated ({error!r:.200}). "
                "It was edited."
            ) from error
        driver.check()
        figures = self._engine.figures(year, (recorded.figures or {})["measures"])
        _compare(figures, recorded.figures or {})
        self._personas |= {row["person_id"] for row in rows.get("persona", ())}
        self._follow(rows.get("spell", ()))
        return year, YearRecord(number, figures, rows)

    def _follow(self, spells: Iterable[Row]) -> None:
        for row in spells:
            (self._personas.add if row["role"] else self._personas.discard)(row["person_id"])


def resimulate(
    engine: Engine, database: Database, figures: Sequence[Row], checkpoints: Checkpoints | None = None
) -> Iterator[tuple[Year, YearRecord]]:
    """The stored years that have these figures, from the nearest checkpoint on, or else from year 0.

    A user's own policy starts no later than the founding, which shows whether it is the one that the run had.
    A crowd that follows the personas starts from year 0, to collect its evidence.
    """
    first, usable = 0, figures[:1] if engine.extensions.policy_name else figures
    if checkpoints and not engine.follower and (world := checkpoints.nearest(usable)):
        engine.world, first = world, world.year + 1
    read, again = year_reader(database, _ANSWERING), Resimulation(engine, database, first)
    for number in range(first, len(figures)):
        yield again.step(YearRecord(number, figures[number], read(number)))


def restore(driver: "PersonaDriver", world: World, database: Database, embedding_model: str | None) -> None:
    """Bring new personas to where the recorded ones stood at the end of the world's year."""
    from hybrid.store.persona_history import read_history

    try:
        driver.restore(world, read_history(database, world.year, embedding_model))
    except MALFORMED as error:
        raise ReplayMismatch(
            f"Year {world.year}: the recorded personas cannot be read ({error!r:.200}). It was edited."
        ) from error


def _compare(now: Row, then: Row) -> None:
    recorded = (
        key for key in ("digest", *MEASURES) if key in schema.FIRST_FIGURES or then.get(key) is not None
    )
    if key := next((key for key in recorded if now[key] != then.get(key)), None):
        raise ReplayMismatch(
            f"Year {now['year']}: the world's {key} is {now[key]}, but {then.get(key)} was recorded. "
            "The record was edited."
        )

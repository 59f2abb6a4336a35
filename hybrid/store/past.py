"""Reading back, from a run's tables, the events from which a new persona's memories are made."""

from typing import Any

import numpy as np
from sqlalchemy import select

from hybrid.minds.memory.past import PAST_EVENT, in_order
from hybrid.store import schema
from hybrid.store.database import Database
from hybrid.store.population import DETAILS
from hybrid.world.kernel import Table
from hybrid.world.records import INFORMAL, Ending, Event
from hybrid.world.union_kinds import UNION_NAMES


def read_past(database: Database, year: int) -> Table:
    """The same as `PastEvents` holds in a run that has come to the end of that year."""
    people, unions, events = schema.people.c, schema.unions.c, schema.events.c
    born = select(people.birth_year, people.id, people.mother_id, people.father_id)
    rows: list[tuple[Any, ...]] = [
        (then, Event.BIRTH, *family, 0, 0)
        for then, *family in database.execute(born.where(people.birth_year.between(1, year)))
    ]
    for it in database.rows(select(schema.unions).where(unions.start_year <= year)):
        kind = UNION_NAMES.index(it["kind"])
        began, ended = (
            (Event.TIE_BEGAN, Event.TIE_ENDED) if kind == INFORMAL else (Event.UNION_BEGAN, Event.UNION_ENDED)
        )
        if it["start_year"] > 0:
            rows.append((it["start_year"], began, it["a_id"], it["b_id"], 0, kind, it["secret"] or 0))
        if it["end_year"] is not None and it["end_year"] <= year:
            pair, ending = (
                (it["ended_by"], it["a_id"] + it["b_id"] - it["ended_by"]),
                Ending[it["end_reason"].upper()],
            )
            rows.append((it["end_year"], ended, *pair, 0, ending, kind))
    columns = (
        events.year,
        events.kind,
        events.person_id,
        events.other_id,
        events.third_id,
        events.detail,
        events.amount,
    )
    for then, name, *named, detail, amount in database.execute(select(*columns).where(events.year <= year)):
        event = Event[name.upper()]
        rows.append((then, event, *named, list(DETAILS[event]).index(detail) if detail else 0, amount))
    return in_order(np.array(rows, PAST_EVENT))

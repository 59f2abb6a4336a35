"""The tables of a run. They are private and may change, with a revision; views.py holds what users query."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    PrimaryKeyConstraint,
    Table,
    Text,
)

from hybrid.llm.calls import Status
from hybrid.world.measures import MEASURES

metadata = MetaData()

_FIRST_FIGURES = """
    year population births deaths tfr? wellbeing? wealth_gini? adults marriages companionships unions_begun
    breakups unpartnered_men? unpartnered_women? non_exclusive? jealousy? openness? stigma wealth income
    returns consumption taxes tax_rate digest
"""
#: The columns of `yearly` that every run has recorded.
FIRST_FIGURES = frozenset(_FIRST_FIGURES.replace("?", "").split())


def _table(name: str, *parts: list[Column[Any]], key: str = "", indexes: str = "") -> Table:
    table = Table(f"_{name}", metadata, *(column for part in parts for column in part))
    if key:
        from_key = [table.c[each] for each in key.split()]
        table.append_constraint(PrimaryKeyConstraint(*from_key))
        from_key[0].autoincrement = False
    for each in indexes.split():
        Index(f"_{name}_by_{each}", table.c[each])
    return table


def _columns(kind: Any, names: str, **info: Any) -> list[Column[Any]]:
    """A name that ends in ? may be NULL."""
    return [Column(name.rstrip("?"), kind, nullable=name.endswith("?"), info=info) for name in names.split()]


def _json(shape: Any, names: str) -> list[Column[Any]]:
    """JSON is kept as text, which reads the same from both databases. `shape` checks it in a transcript."""
    return _columns(Text, names, json=True, shape=shape)


def _figure(name: str, form: str) -> list[Column[Any]]:
    """A column that came after the first release is NULL in the years that were recorded without it."""
    may_be_null = name not in FIRST_FIGURES or f"{name}?" in _FIRST_FIGURES.split()
    return _columns(Integer if form.endswith("d") else Double, name + "?" * may_be_null)


_Object = dict[str, Any]

run = _table("run", _columns(Text, "plan reason?"))
materials = _table("materials", _columns(Text, "name text"), key="name")

# The world. Where a person or a union is named, 0 means none: Python binds None far more slowly.
years = _table(
    "years",
    *(_figure(name, measure.form) for name, measure in MEASURES.items()),
    _columns(Text, "digest"),
    _json(dict[str, float | None], "measures?"),  # The user's own.
    key="year",
)
snapshots = _table("snapshots", _columns(Integer, "year version"), _columns(LargeBinary, "state"), key="year")
people = _table(
    "people",
    _columns(Integer, "id birth_year death_year? mother_id father_id seen_year"),
    _columns(Text, "name sex tier entry_tier driver"),
    _columns(Double, "income wealth wellbeing jealousy"),
    _columns(Text, "born_in?"),
    key="id",
)
# Informal ties are rows of this table too, and they alone have the last two columns.
unions = _table(
    "unions",
    _columns(Integer, "id a_id b_id start_year end_year? ended_by?"),
    _columns(Text, "kind end_reason?"),
    _columns(Integer, "secret? discovered_year?"),
    key="id",
)
transfers = _table(
    "transfers", _columns(Integer, "year from_id to_id"), _columns(Text, "kind"), _columns(Double, "amount")
)
events = _table(
    "events",
    _columns(Integer, "year person_id other_id third_id union_id"),
    _columns(Text, "kind detail"),
    _columns(Double, "amount"),
)

# The personas. `place` is where in the run a call belongs, and leads to its thought and its attempts.
personas = _table(
    "personas",
    _columns(Integer, "person_id year"),
    _columns(Text, "model"),
    _columns(Boolean, "from_card"),
    _json(_Object, "identity traits"),
    key="person_id",
)
# From the end of `year`, a person has this role, or none. The first release's personas have no row.
spells = _table("spells", _columns(Integer, "year person_id"), _columns(Text, "role?"), key="year person_id")
reports = _table(
    "reports",
    _columns(Text, "place source coping manner? intends?"),
    _columns(Integer, "year person_id partner_id? jealousy trust compersion openness"),
    _columns(BigInteger, "conversation_id?"),
    key="place",
    indexes="year person_id",
)
situations = _table(
    "situations", _columns(Integer, "year person_id"), _json(_Object, "situation"), key="year person_id"
)
decisions = _table(
    "decisions",
    _columns(BigInteger, "id conversation_id?"),
    _columns(Integer, "year person_id other_id?"),
    _columns(Text, "kind choice source shadow_choice reason place"),
    key="id",
    indexes="year person_id",
)
conversations = _table(
    "conversations",
    _columns(BigInteger, "id"),
    _columns(Integer, "year personas"),
    _columns(Text, "topic outcome"),
    _json(list[int], "people"),
    _json(_Object, "terms?"),
    _json(list[_Object], "changes"),
    _columns(Integer, "rival_id?"),
    _columns(Text, "cause?"),
    key="id",
    indexes="year",
)
utterances = _table(
    "utterances",
    _columns(BigInteger, "conversation_id"),
    _columns(Integer, "turn year speaker_id"),
    _columns(Boolean, "by_persona"),
    _columns(Text, "text source move place?"),
    _json(_Object, "terms?"),
    key="conversation_id turn",
    indexes="year speaker_id",
)
thoughts = _table(
    "thoughts",
    _columns(Text, "place reasoning failure?"),
    _columns(Integer, "year person_id"),
    _json(list[str], "feelings options"),
    _json(list[_Object], "recalled"),
    key="place",
    indexes="year",
)
memories = _table(
    "memories",
    _columns(BigInteger, "id"),
    _columns(Integer, "person_id year importance"),
    _columns(Text, "kind event text source? place?"),
    _json(list[int], "people cites"),
    _columns(Integer, "happened?"),  # Where that was before `year`, in which a new persona was given it.
    key="id",
    indexes="year person_id",
)
# What personas told the world, and what else they carry into the next year. The first release kept neither.
answers = _table(
    "answers", _columns(Integer, "year"), _json(list[_Object], "given"), _json(_Object, "state"), key="year"
)

# The journal, which is written outside the years' transactions.
texts = _table("texts", _columns(Text, "id text"), key="id")
calls = _table(
    "calls",
    _columns(Text, "id place"),
    _columns(Integer, "year person_id turn attempt"),
    _columns(Text, "purpose scene request_hash model answered_by problem"),
    _columns(Text, "status", shape=Status),
    _columns(Boolean, "final"),
    _columns(Integer, "input_tokens output_tokens cached_tokens reasoning_tokens"),
    _columns(Double, "cost_usd"),
    _json(list[str], "system_ids"),
    _columns(Text, "schema_id prompt reply"),
    _columns(Boolean, "unused?"),
    _columns(Text, "category?"),
    key="id",
    indexes="year place",
)
reservations = _table(
    "reservations", _columns(Text, "id"), _columns(Double, "usd"), _columns(BigInteger, "tokens"), key="id"
)
notes = _table("notes", _columns(Text, "name text"), key="name")

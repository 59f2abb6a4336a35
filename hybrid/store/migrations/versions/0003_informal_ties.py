"""Informal ties, the kind of tie that each person was born in, and whom a conversation is about."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_BORN_TO_COMPANIONS = """
    SELECT p.id FROM _people p JOIN _unions u ON u.{} = p.mother_id AND u.{} = p.father_id
    WHERE u.kind = 'companion' AND u.start_year <= p.birth_year
      AND (u.end_year IS NULL OR u.end_year > p.birth_year)"""


def upgrade() -> None:
    op.add_column("_unions", sa.Column("secret", sa.Integer))
    op.add_column("_unions", sa.Column("discovered_year", sa.Integer))
    op.add_column("_people", sa.Column("born_in", sa.Text))
    op.add_column("_conversations", sa.Column("rival_id", sa.Integer))
    op.add_column("_conversations", sa.Column("cause", sa.Text))
    # Until now every birth was in a union.
    op.execute("UPDATE _people SET born_in = 'marriage' WHERE mother_id > 0 OR father_id > 0")
    for sides in (("a_id", "b_id"), ("b_id", "a_id")):
        op.execute(
            f"UPDATE _people SET born_in = 'companionship' WHERE id IN ({_BORN_TO_COMPANIONS.format(*sides)})"
        )

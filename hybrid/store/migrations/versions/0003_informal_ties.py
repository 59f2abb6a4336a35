"""Informal ties, what each person was born in, conversations' rivals, and personas' spells and reports."""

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
    op.add_column("_memories", sa.Column("happened", sa.Integer))
    op.create_table(
        "_spells",
        sa.Column("year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("person_id", sa.Integer, primary_key=True),
        sa.Column("role", sa.Text),
    )
    op.create_table(
        "_reports",
        sa.Column("place", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("source", "coping")),
        *(sa.Column(name, sa.Text) for name in ("manner", "intends")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("year", "person_id")),
        sa.Column("partner_id", sa.Integer),
        *(
            sa.Column(name, sa.Integer, nullable=False)
            for name in ("jealousy", "trust", "compersion", "openness")
        ),
        sa.Column("conversation_id", sa.BigInteger),
    )
    for name in ("year", "person_id"):
        op.create_index(f"_reports_by_{name}", "_reports", [name])
    # Until now every birth was in a union.
    op.execute("UPDATE _people SET born_in = 'marriage' WHERE mother_id > 0 OR father_id > 0")
    for sides in (("a_id", "b_id"), ("b_id", "a_id")):
        op.execute(
            f"UPDATE _people SET born_in = 'companionship' WHERE id IN ({_BORN_TO_COMPANIONS.format(*sides)})"
        )

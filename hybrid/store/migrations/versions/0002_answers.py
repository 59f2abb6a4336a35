"""Personas' answers to the world, users' measures, refusals' categories, and a mark on unused calls."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "_answers",
        sa.Column("year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("given", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    op.add_column("_years", sa.Column("measures", sa.Text))
    op.add_column("_calls", sa.Column("category", sa.Text))
    op.add_column("_calls", sa.Column("unused", sa.Boolean))

"""Each event has its effect, so that a repeat gets the same receipt."""

from alembic import op
from sqlalchemy import Column, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("events", Column("effect", Text))

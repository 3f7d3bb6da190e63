"""Each event has its effect, so that a repeat gets the same receipt. New versions are protobuf deltas."""

from alembic import op
from sqlalchemy import Column, Integer, Text

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("events", Column("effect", Text))
    op.add_column("versions", Column("format", Integer, nullable=False, server_default="1"))

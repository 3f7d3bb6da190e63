"""The first stored format."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    state = op.create_table(
        "state",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("owner", Text),
        Column("plant", Text),
        Column("settled", BigInteger, nullable=False),
        Column("attempts", Integer, nullable=False),
    )
    op.bulk_insert(state, [{"id": 1, "settled": 0, "attempts": 0}])
    op.create_table(
        "events",
        Column("number", BigInteger, primary_key=True, autoincrement=False),
        Column("id", Text, nullable=False, unique=True),
        Column("kind", Text, nullable=False),
        Column("body", Text, nullable=False),
        Column("now", Double, nullable=False),
        Column("sender", Text, nullable=False),
        Column("received_at", Double, nullable=False),
        Column("previous_version", Integer, nullable=False),
        Column("version", Integer),
        Column("repair_ms", Double),
        Column("set_aside", Text),
    )
    op.create_table(
        "facts",
        Column("key", Text, primary_key=True),
        Column("place", BigInteger, nullable=False),
        Column("record", Text, nullable=False),
    )
    op.create_table(
        "versions",
        Column("version", Integer, primary_key=True, autoincrement=False),
        Column("published_at", Double, nullable=False),
        Column("whole", Boolean, nullable=False),
        Column("summary", LargeBinary, nullable=False),
        Column("changes", LargeBinary, nullable=False),
        Column("body", LargeBinary, nullable=False),
    )

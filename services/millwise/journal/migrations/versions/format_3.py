"""A service holds its state by a lease, and old events may be reduced to their ids and receipts."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Text

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("state", Column("dropped", BigInteger, nullable=False, server_default="0"))
    lease = op.create_table(
        "lease",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("owner", Text),
        Column("beat", BigInteger, nullable=False),
        Column("seconds", Double, nullable=False),
        Column("watched", Boolean, nullable=False),
    )
    op.bulk_insert(lease, [{"id": 1, "beat": 0, "seconds": 0.0, "watched": False}])

"""The stored format. A change here needs a migration in `migrations/versions`."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, LargeBinary, MetaData, Table, Text

from millwise.journal.effect_column import EffectColumn

metadata = MetaData()

state = Table(
    "state",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),  # there is one row
    Column("owner", Text),  # a random mark of the service that claimed the state last
    Column("plant", Text),  # JSON, tables in place
    Column("settled", BigInteger, nullable=False),  # events up to this number are reflected or set aside
    Column("attempts", Integer, nullable=False),  # starts of the service that have taken up the next one
    # Since format 3. Events up to this number have a digest in place of their body.
    Column("dropped", BigInteger, nullable=False, server_default="0"),
)

lease = Table(  # since format 3; SQLite keeps its lease in a file
    "lease",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),  # there is one row
    Column("owner", Text),  # as in `state`, or NULL once it has stopped
    Column("beat", BigInteger, nullable=False),  # counts renewals
    Column("seconds", Double, nullable=False),
    Column("watched", Boolean, nullable=False),  # a standby has seen this owner
)

events = Table(
    "events",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("body", Text, nullable=False),  # JSON
    Column("now", Double, nullable=False),  # minutes after the plant's start
    Column("sender", Text, nullable=False),
    Column("received_at", Double, nullable=False),  # Unix time
    Column("previous_version", Integer, nullable=False),
    Column("version", Integer),
    Column("repair_ms", Double),
    Column("set_aside", Text),
    Column("effect", EffectColumn),  # since format 2
)

facts = Table(
    "facts",
    metadata,
    Column("key", Text, primary_key=True),
    Column("place", BigInteger, nullable=False),  # keeps the order book's order
    Column("record", Text, nullable=False),  # JSON
)

versions = Table(
    "versions",
    metadata,
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("published_at", Double, nullable=False),  # Unix time
    Column("whole", Boolean, nullable=False),  # else `body` is a delta against the version before
    Column("summary", LargeBinary, nullable=False),
    Column("changes", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("format", Integer, nullable=False, server_default="1"),  # that wrote the row; since format 2
)

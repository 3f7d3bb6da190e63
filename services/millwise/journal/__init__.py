"""The durable record of events, facts and plan versions, in SQLite or PostgreSQL."""

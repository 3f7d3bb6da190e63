"""Alembic runs this on the connection that `journal.formats.migrate` hands it."""

from alembic import context

given = context.config.attributes
context.configure(
    connection=given["connection"], version_table_schema=given["schema"], transactional_ddl=True
)
with context.begin_transaction():
    context.run_migrations()

"""Alembic runs this, on the connection that Database gives it."""

from alembic import context

# The table has a name of its own, in case another program uses Alembic in the same database.
context.configure(context.config.attributes["connection"], version_table="binmate_version")
context.run_migrations()

"""Alembic runs this file. `models.db.schema.migrate` supplies the connection, and commits."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()

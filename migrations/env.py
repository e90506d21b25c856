"""Alembic's entry point. The service hands in its connection; the `alembic` command has none."""

from alembic import context
from sqlalchemy import Connection

from storage.database import Database
from storage.deployments import tables as _deployments  # noqa: F401
from storage.schema import locked
from storage.settings import Settings
from storage.tables import Base
from storage.webhooks import tables as _webhooks  # noqa: F401


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with locked(Database(Settings.from_environment().database)) as own:
        run(own)

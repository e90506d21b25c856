"""Alembic's entry point. The service hands in its connection; the `alembic` command has none."""

from alembic import context
from sqlalchemy import Connection

from uoms.storage.database import Database
from uoms.storage.deployments import tables as _deployments  # noqa: F401
from uoms.storage.schema import locked
from uoms.storage.settings import Settings
from uoms.storage.streams import tables as _streams  # noqa: F401
from uoms.storage.tables import Base
from uoms.storage.webhooks import tables as _webhooks  # noqa: F401


def run(connection: Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    with locked(Database(Settings.from_environment().database)) as own:
        run(own)

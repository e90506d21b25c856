"""Brings a database's schema up to date."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from uoms.core.errors import InputError
from uoms.storage.database import LOCK_CLASS, Database

MIGRATIONS = Path(__file__).parents[1] / "migrations"


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


@contextmanager
def locked(database: Database) -> Iterator[Connection]:
    """Hold one transaction for changing the schema, as several processes may start at once."""
    with database.engine.connect() as connection:
        try:
            if database.is_sqlite:
                # SQLite alters a table by dropping it, which would cascade to the rows of others.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
                # Python's driver would otherwise commit each schema change on its own.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({LOCK_CLASS}, 0)")
            yield connection
            connection.commit()
        finally:
            # No later user may get a connection that ignores foreign keys.
            connection.invalidate()


def migrate(database: Database, revision: str = "head") -> None:
    """Upgrade the schema, wholly or not at all."""
    with locked(database) as connection:
        config = alembic_config(connection)
        current = MigrationContext.configure(connection).get_current_revision()
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        if current is not None and current not in known:
            raise InputError(
                f"A newer uoms, or another program, wrote the database {database}. "
                "Upgrade uoms, or give it a database of its own."
            )
        command.upgrade(config, revision)

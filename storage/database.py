"""Connections and schema upgrades."""

from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Connection, Engine, create_engine, event

from table_io.errors import InputError

MIGRATIONS = Path(__file__).parents[1] / "migrations"


def connect(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": 30}, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # Write-ahead logging lets polling read while a job writes.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def migrate(engine: Engine) -> None:
    """Bring the schema up to date, wholly or not at all."""
    with engine.begin() as connection:
        # Python's SQLite driver would otherwise commit each schema change on its own.
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        config = alembic_config(connection)
        current = MigrationContext.configure(connection).get_current_revision()
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        if current is not None and current not in known:
            raise InputError(
                f"A newer uoms wrote the database {engine.url.database}. Upgrade uoms."
            )
        command.upgrade(config, "head")

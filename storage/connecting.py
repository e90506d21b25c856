"""Opens the database that the settings name. It imports little, for quick commands."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from uoms.core.errors import InputError
from uoms.storage.database import Database, cause_of
from uoms.storage.schema import migrate
from uoms.storage.settings import Settings


@contextmanager
def as_input_errors(what: str, setting: str) -> Iterator[None]:
    """Turn trouble with a folder or database into an error that names the setting to check."""
    try:
        yield
    except (OSError, DBAPIError) as error:
        cause = getattr(error, "strerror", None) or cause_of(error)
        raise InputError(f"Cannot keep data in {what}: {cause}. See {setting}.") from None


@contextmanager
def open_database(settings: Settings, worker_slots: int | None = None) -> Iterator[Database]:
    """Open the database, and bring its schema up to date."""
    database = Database(settings.database, worker_slots)
    try:
        setting = "UOMS_DATABASE_URL" if settings.database_url else "UOMS_DATA_DIR"
        with as_input_errors(str(database), setting):
            if database.is_sqlite:
                Path(str(database)).parent.mkdir(parents=True, exist_ok=True)
            migrate(database)
        yield database
    finally:
        database.engine.dispose()

"""Runs work in one transaction, and turns what the database refuses into a message."""

import sqlite3
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event
from sqlalchemy.exc import NoSuchModuleError

from uoms.core.errors import InputError
from uoms.sql_io.urls import POSTGRES_DEFAULTS, without_secrets

T = TypeVar("T")

_SQLITE_WAIT_SECONDS = 30


class DatabaseError(InputError):
    """The database refused a statement. The message has its words, which may quote the SQL."""


class UnreachableError(DatabaseError):
    """No connection could be made. The message may name the host and the user."""


def require_driver(url: URL) -> None:
    try:
        url.get_dialect().import_dbapi()
    except NoSuchModuleError:
        problem = f'SQLAlchemy knows no database "{url.drivername:.40}"'
        advice = "Check the URL's start, or install the package that adds it"
    except ImportError as error:
        problem = f'The driver for "{url.drivername:.40}" is not installed ({error})'
        advice = "Install it, or name one that is, as in mysql+pymysql://"
    else:
        return
    raise UnreachableError(f"{problem}. {advice}.")


def in_transaction(url: URL, work: Callable[[Connection], T], failure: str, *, writes: bool) -> T:
    """Do the work, and commit it only if it `writes`. `failure` starts the message of an error."""
    require_driver(url)
    kind: type[DatabaseError] = UnreachableError
    try:
        with _engine(url, writes).connect() as connection:
            kind = DatabaseError
            result = work(connection)
            if writes:
                connection.commit()
            return result
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Drivers raise anything, from their own classes to a ValueError for a parameter.
        cause = without_secrets(str(getattr(error, "orig", None) or error), url)
    # Outside the handler, so that the driver's error, which may hold the password, is no context.
    start = "Cannot connect to the database" if kind is UnreachableError else failure
    raise kind(f"{start}: {_summary(cause)}")


def _summary(cause: str) -> str:
    """Keep the first line and PostgreSQL's hint. The other lines may quote the SQL and the rows."""
    first, *rest = cause.strip().split("\n")
    hints = [line.removeprefix("HINT:") for line in rest if line.startswith("HINT:")]
    return " ".join(f"{' '.join(line.split()).rstrip('.'):.400}." for line in (first, *hints))


def _engine(url: URL, writes: bool) -> Engine:
    create = partial(create_engine, poolclass=NullPool, hide_parameters=True)
    if url.get_backend_name() == "postgresql":
        defaults = {k: v for k, v in POSTGRES_DEFAULTS.items() if k not in url.query}
        options = {"postgresql_readonly": not writes}
        # A writer that has waited for another must see what that one committed.
        level = "READ COMMITTED" if writes else None
        return create(url, connect_args=defaults, execution_options=options, isolation_level=level)
    if url.get_backend_name() != "sqlite":
        return create(url)
    file = Path(str(url.database))
    if not (file.parent.is_dir() if writes else file.is_file()):
        missing = f'folder "{file.parent}"' if writes else f'file "{file}"'
        raise UnreachableError(f"The SQLite {missing} does not exist. Check the URL.")
    address = f"{file.as_uri()}?mode={'rwc' if writes else 'ro'}"
    wait = float(str(url.query.get("timeout", _SQLITE_WAIT_SECONDS)))
    connect = partial(sqlite3.connect, address, timeout=wait, isolation_level=None, uri=True)
    # To place question marks, SQLAlchemy 2.0 takes a name such as "%(b)s" for a parameter.
    engine = create("sqlite://", creator=connect, paramstyle="named" if writes else None)
    # Left to itself, the driver would commit CREATE TABLE on the spot.
    first = "BEGIN IMMEDIATE" if writes else "PRAGMA query_only = ON"
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(first))
    return engine

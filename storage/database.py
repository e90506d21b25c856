"""Connections to SQLite or PostgreSQL, and the kinds of transaction on them."""

import errno
import os
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    CursorResult,
    Engine,
    Executable,
    create_engine,
    event,
    exc,
    text,
)
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import Session, sessionmaker

from uoms.sql_io.urls import POSTGRES_DEFAULTS
from uoms.storage.values import UtcTime, now

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)
"""These errors mean trouble with the database, as opposed to a mistake in a query."""

LOCK_CLASS = int.from_bytes(b"uoms")
"""This number tells our advisory locks from those of other programs in the same database."""

# The server ends a frozen holder's session, so that one stuck machine cannot stop the others.
_LIMITED = "set_config('idle_in_transaction_session_timeout', '10s', true) AS limited"
# A queue changes faster than its statistics, so the planner must be told to keep to its indexes.
_BY_INDEX = (
    "set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true), "
    "set_config('plan_cache_mode', 'force_generic_plan', true), set_config('jit', 'off', true)"
)
_BEGIN = text(f"SELECT clock_timestamp() AS moment, {_BY_INDEX} FROM {_LIMITED}").columns(
    moment=UtcTime
)
_TAKE_LOCK = text(
    f"SELECT clock_timestamp() AS moment FROM pg_advisory_xact_lock({LOCK_CLASS}, 1) AS locked, "
    + _LIMITED
).columns(moment=UtcTime)

_CLOCK = text("SELECT clock_timestamp() AS moment").columns(moment=UtcTime)

BACKEND_PID = "SELECT pg_backend_pid()"

_DISK_FULL, _READ_ONLY = "53100", "25006"
_RESERVE_BYTES = 2 << 20
_ERASE_SECONDS = 0.5


@dataclass(frozen=True)
class Transaction:
    """Holds a session and the database's time, which is `now` because machines' clocks differ."""

    session: Session
    now: datetime

    def after(self, seconds: float) -> datetime:
        return self.now + timedelta(seconds=seconds)

    def run(self, statement: Executable, **values: Any) -> "CursorResult[*tuple[Any, ...]]":
        """Run a prebuilt statement without the ORM. It is for those that every unit costs.

        Rows that are already loaded do not see its changes.
        """
        self.session.flush()
        return self.session.connection().execute(statement, values)


class Database:
    def __init__(self, url: URL, worker_slots: int | None = None) -> None:
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite(url) if self.is_sqlite else _postgres(url, worker_slots)
        self.sessions = sessionmaker(self.engine, expire_on_commit=False)
        # Each statement has its own snapshot anyway, and a rollback would cost psycopg a call and
        # all its prepared statements.
        autocommit = self.engine.execution_options(isolation_level="AUTOCOMMIT")
        self._readers = self.sessions if self.is_sqlite else sessionmaker(autocommit)
        # SQLite waits for its lock by sleeping and trying again, which is slow and unfair.
        self._thread_lock = threading.Lock() if self.is_sqlite else nullcontext()

    def __str__(self) -> str:
        """Name the database for messages, so without any password."""
        url = self.engine.url
        if self.is_sqlite:
            return str(url.database)
        host = url.host or ",".join(url.normalized_query.get("host", ())) or None
        return str(URL.create("postgresql", url.username, None, host, url.port, url.database))

    @contextmanager
    def transaction(self, *, exclusive: bool = False) -> Iterator[Transaction]:
        """Change rows that an index finds, under their own locks. Touch no file or broker."""
        with self._thread_lock, self.sessions.begin() as session:
            connection = session.connection()
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield Transaction(session, now())
            else:
                moment = connection.execute(_TAKE_LOCK if exclusive else _BEGIN).scalar_one()
                yield Transaction(session, moment)

    def exclusive(self) -> AbstractContextManager[Transaction]:
        """Also hold the global lock. Workers do not wait for it: to stop them, lock a workload."""
        return self.transaction(exclusive=True)

    @contextmanager
    def write_transaction(self, moment: datetime) -> Iterator[Transaction]:
        """Write by the caller's clock, which saves asking for the database's."""
        with self._thread_lock, self.sessions.begin() as session:
            if self.is_sqlite:
                session.connection().exec_driver_sql("BEGIN IMMEDIATE")
            yield Transaction(session, moment)

    @contextmanager
    def read_transaction(self, moment: datetime | None = None) -> Iterator[Transaction]:
        """Read what is committed, by the database's clock unless a `moment` saves asking for it."""
        with self._readers() as session:
            if moment is None:
                moment = now() if self.is_sqlite else session.execute(_CLOCK).scalar_one()
            yield Transaction(session, moment)

    def erase_deleted(self) -> None:
        """Empty SQLite's log, which keeps the earlier content of every page that has changed.

        Writers wait meanwhile, so it gives way to a long reader, and leaves that to a later call.
        """
        if not self.is_sqlite:
            return
        with (
            self._thread_lock,
            suppress(sqlite3.OperationalError),
            closing(sqlite3.connect(str(self), timeout=_ERASE_SECONDS)) as connection,
        ):
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def keep_reserve(self) -> None:
        """Set some disk space aside, since SQLite needs room even to delete."""
        if not self.is_sqlite or self._reserve.exists():
            return
        if shutil.disk_usage(self._reserve.parent).free > 4 * _RESERVE_BYTES:
            # Random, or a compressing file system would set nothing aside.
            self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))

    def spend_reserve(self) -> bool:
        """Free the space that was set aside, and say whether there was any."""
        if found := self.is_sqlite and self._reserve.exists():
            self._reserve.unlink(missing_ok=True)
        return found

    @property
    def _reserve(self) -> Path:
        return Path(f"{self}.reserve")

    def check(self) -> None:
        with self.sessions() as session:
            session.execute(text("SELECT 1 FROM file_store"))
            if not self.is_sqlite:
                # This locks nothing, and is refused by a server that cannot be written to.
                session.execute(text("SELECT 1 FROM file_store WHERE false FOR UPDATE"))


def _sqlite(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": 30}, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        # Write-ahead logging lets polling read while a job writes.
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")
        # Only some builds overwrite what is deleted unasked.
        connection.execute("PRAGMA secure_delete = ON")

    return engine


def _postgres(url: URL, worker_slots: int | None) -> Engine:
    engine = create_engine(
        url,
        connect_args={k: v for k, v in POSTGRES_DEFAULTS.items() if k not in url.query},
        # Under a lock each statement must see what the last holder committed.
        isolation_level="READ COMMITTED",
        # Workers are many, and try everything again, so they keep few connections and test none.
        pool_pre_ping=worker_slots is None,
        pool_size=min(worker_slots or 10, 10),
        max_overflow=10,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        adapt_to_pooler(connection, connection.execute(BACKEND_PID).fetchone())
        connection.rollback()

    @event.listens_for(engine, "handle_error")
    def reconnect_if_read_only(context: ExceptionContext) -> None:
        """After a failover the pool's connections may lead to a standby, or stay read-only."""
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True

    return engine


def adapt_to_pooler(connection: Any, backend_pid: tuple[int] | None) -> None:
    """Prepare no statements behind PgBouncer, where each transaction may get another session.

    A pooler makes up the process id that it announces, which gives it away.
    """
    if (connection.info.backend_pid,) != backend_pid:
        connection.prepare_threshold = None


def is_full(error: BaseException) -> bool:
    """Say whether the error means a full disk, be it the database's or one that holds files."""
    cause = getattr(error, "orig", None)
    return (
        getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        or getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
        or getattr(cause, "sqlstate", None) == _DISK_FULL
    )


def cause_of(error: BaseException) -> str:
    """Return the driver's own words for an error, on one line."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0].rstrip(".")

"""Reads a query's rows in chunks, within limits of size and time."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from sqlalchemy import URL, Connection, ExceptionContext, event

from uoms.core.errors import TooLargeError
from uoms.sql_io.columns import to_array, to_column
from uoms.sql_io.connections import DatabaseError, in_transaction
from uoms.table_io.base.size_limits import SizeLimits, in_units
from uoms.table_io.formats.arrow import write_arrow

Fetch = Callable[[int], Sequence[Sequence[Any]]]

_FIRST_ROWS = 100
_MOST_ROWS = 10_000
_CHUNK_BYTES = 4 << 20
_SQLITE_STEPS_BETWEEN_CHECKS = 100_000


def read_query(url: URL, sql: str, limits: SizeLimits, seconds: float | None = None) -> pa.Table:
    """Run the SQL as it is written, in a transaction that is never committed."""
    deadline = None if seconds is None else time.monotonic() + seconds
    work = partial(_read, sql=sql, limits=limits, deadline=deadline)
    try:
        return in_transaction(url, work, "The query failed", writes=False)
    except DatabaseError as error:
        # Each database has its own error for a statement that it was told to stop.
        if type(error) is not DatabaseError or not _has_passed(deadline):
            raise
    raise TooLargeError(
        f"The query takes longer than the limit of {seconds:g} s. It must select fewer rows, or "
        "find them faster."
    )


def save_query(url: URL, sql: str, limits: SizeLimits, seconds: float, target: Path) -> int:
    """Write the rows as an Arrow file, and count them. The same rows give the same bytes."""
    table = read_query(url, sql, limits, seconds)
    with target.open("wb") as file:
        write_arrow(table, file)
    return len(table)


def _has_passed(deadline: float | None) -> bool:
    return deadline is not None and time.monotonic() >= deadline


def _read(connection: Connection, sql: str, limits: SizeLimits, deadline: float | None) -> pa.Table:
    _prepare(connection, deadline)
    _limit_time(connection, deadline)
    # Without parameters, the driver reads no % or : as the place of one.
    options = {"stream_results": True, "no_parameters": True}
    with connection.exec_driver_sql(sql, execution_options=options) as result:
        if not result.returns_rows:
            raise DatabaseError("The SQL is not a query. Give one SELECT statement.")
        names = list(result.keys())

        def fetch(count: int) -> Sequence[Sequence[Any]]:
            _limit_time(connection, deadline)
            return result.fetchmany(count)

        chunks = list(_chunks(fetch, len(names), limits))
    columns = [to_column([chunk[place] for chunk in chunks]) for place in range(len(names))]
    return pa.table(columns, names=names)


def _chunks(fetch: Fetch, width: int, limits: SizeLimits) -> Iterator[list[pa.Array]]:
    """Yield each chunk's columns. Wide rows come in shorter chunks."""
    count, total_rows, total_bytes = _FIRST_ROWS, 0, 0
    while rows := fetch(count):
        limits.check_shape(total_rows := total_rows + len(rows), width)
        arrays = [to_array(values) for values in zip(*rows, strict=True)]
        size = sum(array.nbytes for array in arrays)
        if (total_bytes := total_bytes + size) > limits.unpacked_bytes:
            raise TooLargeError(
                f"The query's rows take more than {in_units(limits.unpacked_bytes)}, which is the "
                "limit. It must select fewer rows or columns."
            )
        yield arrays
        count = max(1, min(_MOST_ROWS, _CHUNK_BYTES * len(rows) // max(size, 1)))


def _prepare(connection: Connection, deadline: float | None) -> None:
    driver: Any = connection.connection.driver_connection
    if connection.dialect.name == "postgresql":
        from uoms.sql_io.postgres import load_endless_dates_as_null

        load_endless_dates_as_null(driver)
        # A cursor's query is otherwise planned for its first tenth. The driver reads only ISO.
        connection.exec_driver_sql("SET LOCAL cursor_tuple_fraction = 1")
        connection.exec_driver_sql("SET LOCAL datestyle = ISO")
    elif connection.dialect.name == "sqlite":
        driver.text_factory = partial(str, encoding="utf-8", errors="replace")
        # Even with no deadline, since Python handles Ctrl-C only while its own code runs.
        driver.set_progress_handler(partial(_has_passed, deadline), _SQLITE_STEPS_BETWEEN_CHECKS)
        if deadline is None:
            event.listen(connection.engine, "handle_error", _restore_interrupt)


def _restore_interrupt(context: ExceptionContext) -> None:
    """The driver swallows what a signal raises in the progress handler, and stops the query."""
    if getattr(context.original_exception, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT:
        raise KeyboardInterrupt


def _limit_time(connection: Connection, deadline: float | None) -> None:
    """Have the server stop by itself, so that it does not work on for a reader that has left."""
    if _has_passed(deadline):
        raise TimeoutError
    if deadline is not None and connection.dialect.name == "postgresql":
        milliseconds = int(1000 * (deadline - time.monotonic())) + 10
        connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")

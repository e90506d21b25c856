"""Writes scores to a table, in one transaction that can be repeated."""

import csv
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Self

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn
from sqlalchemy.types import TypeEngine

from uoms.core.errors import InputError
from uoms.core.json_values import to_json
from uoms.core.paths import is_url
from uoms.detectors.model.id_columns import OWN_NAMES, ids_among
from uoms.sql_io.connections import in_transaction, require_driver
from uoms.sql_io.urls import database_files, parse_url
from uoms.table_io.base.names import listing
from uoms.table_io.formats.arrow_objects import as_pandas
from uoms.table_io.types.ids import EXACT_IN_A_FLOAT

Pieces = Callable[[], Iterable[pd.DataFrame]]
"""Gives the frames of some scores, as often as it is called."""

_NEEDED = ("score", "is_anomaly")

_ROWS_AT_ONCE = 10_000

_TYPES: dict[str, TypeEngine[Any]] = {
    "boolean": sa.Boolean(),
    "integer": sa.BigInteger(),
    "floating": sa.Double(),
    "mixed-integer-float": sa.Double(),
    "datetime64": sa.DateTime(),
    "datetime": sa.DateTime(),
    "date": sa.Date(),
}
"""By the names of pandas' `infer_dtype`. Anything else is written as text."""


@dataclass(frozen=True)
class Destination:
    """A table that scores are written to."""

    url: sa.URL
    schema: str | None
    name: str

    @classmethod
    def parse(cls, table: object, url: object) -> Self:
        """Check all that can be checked without connecting."""
        require_driver(parsed := parse_url(url))
        is_name = isinstance(table, str) and table.isprintable() and not is_url(table)
        parts = next(csv.reader([str(table)], delimiter=".")) if is_name else []
        if not (1 <= len(parts) <= 2 and all(parts)):
            raise InputError(
                "Name the table as scores or as schema.scores, with double quotes around a part "
                "that holds a dot."
            )
        return cls(parsed, parts[0] if len(parts) == 2 else None, parts[-1])

    @property
    def files(self) -> list[Path]:
        return database_files(self.url)

    def write(self, scores: object, id_columns: Sequence[str] | str | None) -> None:
        """Replace the rows that have the scores' IDs, or without IDs all rows."""
        scores = as_pandas(scores)
        if not isinstance(scores, pd.DataFrame) or not set(_NEEDED) <= set(scores.columns):
            raise InputError("Give the data frame that scoring returns, with score and is_anomaly.")
        if scores.columns.has_duplicates or scores.columns.inferred_type != "string":
            raise InputError("Each column of the scores needs a name of its own, as text.")
        self.write_pieces(lambda: [scores], id_columns)

    def write_pieces(self, pieces: Pieces, id_columns: Sequence[str] | str | None) -> None:
        """Write frames that have the same columns as if they were one."""
        types: dict[str, TypeEngine[Any]] = {}
        for scores in pieces():
            ids = _ids(scores, id_columns)
            for name, column in scores.items():
                kind = _type_of(column)
                types[name] = kind if type(types.get(name, kind)) is type(kind) else sa.Text()
        work = partial(_write, pieces=pieces, types=types, destination=self, ids=ids)
        in_transaction(self.url, work, f'Nothing was written to "{self}"', writes=True)

    def __repr__(self) -> str:
        return ".".join(filter(None, (self.schema, self.name)))


def _ids(scores: pd.DataFrame, given: Sequence[str] | str | None) -> list[str]:
    if given is None and (others := ids_among(scores)):
        raise InputError(
            f"The scores also have {listing(others)}. Say which of them name a row, as in "
            f"id_columns={others[:1]}, or give id_columns=[] to replace all the table's rows."
        )
    ids = list(dict.fromkeys([given] if isinstance(given, str) else given or ()))
    if missing := [str(name) for name in ids if name not in scores]:
        raise InputError(
            f"The scores lack the ID column {listing(missing)}, which says what rows they "
            "replace. Score rows that have it."
        )
    for name, column in scores[ids].items():
        if column.dtype.kind == "f" and (column.abs() >= EXACT_IN_A_FLOAT).any():
            raise InputError(
                f'The IDs in "{name}" are too long for floats, so a row could replace another. '
                "Give them as integers or as text."
            )
    return ids


def _write(
    connection: sa.Connection,
    pieces: Pieces,
    types: dict[str, TypeEngine[Any]],
    destination: Destination,
    ids: list[str],
) -> None:
    if connection.dialect.name == "postgresql":
        _prepare_postgres(connection, destination, list(types))
    existing = _existing_columns(connection, destination)
    # A column's key names its parameter, so that its own name can be anything.
    columns = {
        name: sa.Column(name, (existing or {}).get(name, kind), key=f"c{place}", quote=True)
        for place, (name, kind) in enumerate(types.items())
    }
    schema = destination.schema and sa.quoted_name(destination.schema, quote=True)
    table = sa.Table(destination.name, sa.MetaData(schema), *columns.values(), quote=True)
    keys = [columns[name] for name in ids]
    if existing is None:
        table.create(connection)
    else:
        _require_scores_table(destination, list(existing), list(types), ids)
        for name in (name for name in columns if name not in existing):
            _add_column(connection, table, columns[name])
        # There each ID is looked up alone, which without an index reads the whole table.
        if connection.dialect.name == "sqlite":
            _index(connection, table, keys)
        for scores in islice(pieces(), None if keys else 1):
            _delete(connection, table, keys, scores[ids])
    for scores in pieces():
        _insert(connection, table, scores)
    if existing is None:
        _index(connection, table, keys)


def _prepare_postgres(
    connection: sa.Connection, destination: Destination, columns: list[str]
) -> None:
    most = connection.dialect.max_identifier_length
    for name in (destination.schema or "", destination.name, *columns):
        if len(name.encode()) > most:
            raise InputError(
                f'PostgreSQL would cut the name "{name:.200}" at {most} bytes. Use a shorter one.'
            )
    # Two writers at once would each miss the other's rows, and both would stay.
    lock = sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"uoms scores {destination.name}"))
    connection.execute(sa.select(lock, sa.func.set_config("timezone", "UTC", True)))


def _existing_columns(
    connection: sa.Connection, destination: Destination
) -> dict[str, TypeEngine[Any]] | None:
    inspector, name, schema = sa.inspect(connection), destination.name, destination.schema
    if not inspector.has_table(name, schema):
        return None
    # A view of scores would pass the deletion on to its table, which may hold anything.
    if name in inspector.get_view_names(schema):
        raise InputError(f'"{destination}" is a view. Name a table, or a new one.')
    return {column["name"]: column["type"] for column in inspector.get_columns(name, schema)}


def _require_scores_table(
    destination: Destination, existing: list[str], written: list[str], ids: list[str]
) -> None:
    """Refuse a table in which replacing rows would lose anything but scores.

    One of our own columns, such as `reasons`, may be in one batch and not in the next.
    """
    if not set(_NEEDED) <= set(existing):
        problem = "is not a table of scores"
    elif others := [name for name in existing if name not in {*written, *OWN_NAMES}]:
        problem = f"has columns that these scores lack ({listing(others)})"
    elif missing := [name for name in ids if name not in existing]:
        problem = f"was written without the ID column {listing(missing)}"
    else:
        return
    raise InputError(f'"{destination}" {problem}, and is left as it is. Name another table.')


def _add_column(connection: sa.Connection, table: sa.Table, column: sa.Column[Any]) -> None:
    name = connection.dialect.identifier_preparer.format_table(table)
    connection.exec_driver_sql(f"ALTER TABLE {name} ADD {CreateColumn(column).compile(connection)}")


def _index(connection: sa.Connection, table: sa.Table, keys: list[sa.Column[Any]]) -> None:
    """Index the IDs once. They are not unique: an invoice that was entered twice has two scores."""
    found = sa.inspect(connection).get_indexes(table.name, table.schema)
    if keys and [key.name for key in keys] not in [each["column_names"] for each in found]:
        sa.Index(f"ix_uoms_{secrets.token_hex(6)}", *keys).create(connection)


def _delete(
    connection: sa.Connection, table: sa.Table, keys: list[sa.Column[Any]], ids: pd.DataFrame
) -> None:
    """Delete the rows that have these IDs, or with no keys all. An empty ID matches another."""
    if not keys:
        connection.execute(table.delete())
        return
    by_filled: dict[tuple[bool, ...], list[tuple[object, ...]]] = {}
    for row in dict.fromkeys(_rows(ids)):
        filled = tuple(value is not None for value in row)
        by_filled.setdefault(filled, []).append(tuple(v for v in row if v is not None))
    for filled, rows in by_filled.items():
        known = [key for key, is_filled in zip(keys, filled, strict=True) if is_filled]
        empty = [
            key.is_(None) for key, is_filled in zip(keys, filled, strict=True) if not is_filled
        ]
        statement = table.delete().where(*empty)
        if not known:
            connection.execute(statement)
        elif connection.dialect.name == "postgresql":
            # One join. As lists of values, a million IDs took 74 s, and pairs eight times that.
            columns = zip(known, zip(*rows, strict=True), strict=True)
            arrays = (sa.cast(list(values), sa.ARRAY(key.type)) for key, values in columns)
            given = sa.select(*map(sa.func.unnest, arrays))
            connection.execute(statement.where(sa.tuple_(*known).in_(given)))
        else:
            matches = (key == sa.bindparam(key.key) for key in known)
            _run_for_each(connection, statement.where(*matches), known, iter(rows))


def _insert(connection: sa.Connection, table: sa.Table, scores: pd.DataFrame) -> None:
    if connection.dialect.name == "postgresql":
        from uoms.sql_io.postgres import copy_rows

        driver: Any = connection.connection.driver_connection
        copy_rows(driver, table, _rows(scores))
    else:
        _run_for_each(connection, table.insert(), list(table.columns), _rows(scores))


def _run_for_each(
    connection: sa.Connection,
    statement: sa.Executable,
    columns: list[sa.Column[Any]],
    rows: Iterator[tuple[object, ...]],
) -> None:
    keys = [column.key for column in columns]
    while chunk := [dict(zip(keys, row, strict=True)) for row in islice(rows, _ROWS_AT_ONCE)]:
        connection.execute(statement, chunk)


def _type_of(column: pd.Series) -> TypeEngine[Any]:
    if column.dtype.kind == "u" and (column >= 2**63).any():
        return sa.Text()
    return _TYPES.get(pd.api.types.infer_dtype(column), sa.Text())


def _rows(frame: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    types = {name: _type_of(column) for name, column in frame.items()}
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        chunk = frame.iloc[start : start + _ROWS_AT_ONCE]
        yield from zip(*(_values(chunk[name], kind) for name, kind in types.items()), strict=True)


def _values(column: pd.Series, kind: TypeEngine[Any]) -> list[object]:
    """List a column's cells as a driver takes them: times in UTC, and lists as JSON text."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    values: list[object] = column.astype(object).where(column.notna(), None).tolist()
    if not isinstance(kind, sa.Text):
        return values
    return [
        v if v is None else to_json(v) if pd.api.types.is_list_like(v) else str(v) for v in values
    ]

"""Queries as data, and scores to a table. SQLAlchemy is imported only once one is used."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.arrow import ArrowSource

if TYPE_CHECKING:
    from sqlalchemy import URL


class Query(ArrowSource):
    """The rows of a SQL query, to give wherever data is taken.

    `sql` is one SELECT statement, which is sent as it is. `url` is a SQLAlchemy URL, such as
    "postgresql://user:password@host/database" or "sqlite:///file.db". The query runs on this
    machine, each time that it is used, and no result holds either: see docs/how-to/sql.md.
    """

    def __init__(self, sql: str, url: "str | URL") -> None:
        from uoms.sql_io.urls import parse_url

        self._url = parse_url(url)
        if not isinstance(sql, str) or not sql.strip():
            raise InputError("Give the query as text, such as SELECT * FROM expenses.")
        self._sql = sql

    def _fetch(self, limits: SizeLimits) -> pa.Table:
        from uoms.sql_io.reading import read_query

        return read_query(self._url, self._sql, limits)

    def __repr__(self) -> str:
        return f"<uoms.Query of a {self._url.get_backend_name()} database>"


def write_scores(
    scores: object,
    table: str,
    url: "str | URL",
    *,
    id_columns: Sequence[str] | str | None = None,
) -> None:
    """Write a frame of scores to a database's `table`, whole or not at all. It is safe to repeat.

    `table` is a name or "schema.name", and is made if it is new. With `id_columns`, the rows that
    have the same IDs are replaced and the others stay. With `id_columns=[]` all rows are replaced,
    as they are by default if the frame has only uoms's own columns. A table that holds anything
    but such scores is refused.
    """
    from uoms.sql_io.writing import Destination

    Destination.parse(table, url).write(scores, id_columns)

"""One-row queries from the event loop.

A thread and a session take about a millisecond, which is longer than scoring a row. Nothing is
cached in their place: a revoked key or a deleted model must stop at once, in every process.
"""

import sqlite3
from contextlib import suppress
from functools import partial
from typing import Any

import anyio.to_thread
from sqlalchemy import Select
from sqlalchemy.sql.compiler import SQLCompiler

from uoms.storage.database import Database

Query = Select[*tuple[Any, ...]]
Found = tuple[Any, ...] | None


class Lookups:
    """On one connection of its own. While that is busy or broken, the pool serves."""

    def __init__(self, database: Database) -> None:
        self._database, self._busy = database, False
        self._connection: Any = None
        self._compiled: dict[Query, SQLCompiler] = {}

    async def first(self, query: Query, **values: str | int | None) -> Found:
        """`query` is a constant. Values go to the driver, and come back, as they are."""
        if not self._busy:
            self._busy = True
            try:
                return await self._ask(query, values)
            except BaseException as error:
                await self.close()
                # If the fault lasts, the pool raises it as the rest of the service knows it.
                if not isinstance(error, Exception):
                    raise
            finally:
                self._busy = False
        return await anyio.to_thread.run_sync(partial(self._ask_the_pool, query, values))

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        with suppress(Exception):
            if isinstance(connection, sqlite3.Connection):
                connection.close()
            elif connection is not None:
                await connection.close()

    async def _ask(self, query: Query, values: dict[str, Any]) -> Found:
        if (compiled := self._compiled.get(query)) is None:
            compiled = self._compiled[query] = query.compile(self._database.engine)
        named = compiled.construct_params(values)
        if self._connection is None:
            self._connection = await self._database.connect_directly()
        if self._database.is_sqlite:
            in_order = [named[name] for name in compiled.positiontup or ()]
            rows = self._connection.execute(compiled.string, in_order).fetchall()
        else:
            rows = await (await self._connection.execute(compiled.string, named)).fetchall()
        return rows[0] if rows else None

    def _ask_the_pool(self, query: Query, values: dict[str, Any]) -> Found:
        with self._database.engine.connect() as connection:
            row = connection.execute(query, values).first()
        return None if row is None else tuple(row)

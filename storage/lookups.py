"""One-row queries from the event loop.

A thread and the pool would add a third or more to the CPU time of a request that scores one row.
Nothing is cached instead: a revoked key or a deleted model must stop at once, in every process.
"""

from contextlib import suppress
from typing import Any, TypeAlias, cast

import anyio.to_thread
from sqlalchemy import Connection, NullPool, Select, create_engine
from sqlalchemy.sql.compiler import SQLCompiler

from uoms.sql_io.urls import POSTGRES_DEFAULTS
from uoms.storage.database import BACKEND_PID, Database, adapt_to_pooler

Query: TypeAlias = "Select[*tuple[Any, ...]]"
Found = tuple[Any, ...] | None


class Lookups:
    """Queries on one connection of its own. While that is busy or broken, the pool serves."""

    def __init__(self, database: Database) -> None:
        self._engine, self._busy = database.engine, False
        self._on_own = self._on_sqlite if database.is_sqlite else self._on_postgres
        self._connection: Any = None
        self._compiled: dict[Query, SQLCompiler] = {}

    async def first(self, query: Query, **values: str | int | None) -> Found:
        """Return the first row of a constant query. Its values must need no conversion."""
        if not self._busy:
            self._busy = True
            try:
                return await self._on_own(query, values)
            except BaseException as error:
                await self.close()
                # If the fault lasts, the pool raises it as the rest of the service knows it.
                if not isinstance(error, Exception):
                    raise
            finally:
                self._busy = False
        return await anyio.to_thread.run_sync(self._on_pool, query, values)

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        with suppress(Exception):
            if isinstance(connection, Connection):
                connection.close()
            elif connection is not None:
                await connection.close()

    async def _on_sqlite(self, query: Query, values: dict[str, Any]) -> Found:
        if self._connection is None:
            # With write-ahead logging a reader does not wait; if ever it had to, it fails.
            own = create_engine(self._engine.url, poolclass=NullPool, connect_args={"timeout": 0})
            self._connection = own.connect()
        return _first(self._connection, query, values)

    async def _on_postgres(self, query: Query, values: dict[str, Any]) -> Found:
        # Against a kept connection of SQLAlchemy's async engine, which also needs greenlet, the
        # bare driver saves 13% of the CPU time of scoring one row. On SQLite it would save 8%.
        if self._connection is None:
            from psycopg import AsyncConnection

            given = self._engine.dialect.create_connect_args(self._engine.url)[1]
            arguments: dict[str, Any] = POSTGRES_DEFAULTS | dict(given)
            self._connection = await AsyncConnection.connect(autocommit=True, **arguments)
            cursor = await self._connection.execute(BACKEND_PID)
            adapt_to_pooler(self._connection, await cursor.fetchone())
        if (compiled := self._compiled.get(query)) is None:
            compiled = self._compiled[query] = query.compile(self._engine)
        cursor = await self._connection.execute(compiled.string, compiled.construct_params(values))
        return cast(Found, await cursor.fetchone())

    def _on_pool(self, query: Query, values: dict[str, Any]) -> Found:
        with self._engine.connect() as connection:
            return _first(connection, query, values)


def _first(connection: Connection, query: Query, values: dict[str, Any]) -> Found:
    row = connection.execute(query, values).first()
    return None if row is None else tuple(row)

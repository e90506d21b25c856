"""Lists, a page at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field

from app.context import CallerDep
from storage import queries
from storage.tables import Resource
from storage.values import ID_PATTERN

T = TypeVar("T")
R = TypeVar("R", bound=Resource)

Limit = Annotated[int, Query(ge=1, le=1000, description="Items per page.")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(default=None, description="Null on the last page.")


@dataclass
class Pager:
    caller: CallerDep
    cursor: Annotated[str | None, Query(pattern=f"^{ID_PATTERN}$")] = None
    limit: Limit = 100

    def newest(self, table: type[R], describe: Callable[[R], T]) -> Page[T]:
        with self.caller.service.store.database.sessions() as session:
            rows = queries.newest(session, self.caller.owner, table, self.cursor, self.limit + 1)
        more = len(rows) > self.limit
        return Page(
            items=[describe(row) for row in rows[: self.limit]],
            next_cursor=rows[self.limit - 1].id if more else None,
        )


PagerDep = Annotated[Pager, Depends()]

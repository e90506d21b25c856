"""Lists, a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field

from uoms.app.context.caller import CallerDep
from uoms.storage import queries
from uoms.storage.tables import Owned
from uoms.storage.values import ID_PATTERN

T = TypeVar("T")
R = TypeVar("R", bound=Owned)
S = TypeVar("S")

Limit = Annotated[int, Query(ge=1, le=1000, description="Items per page.")]
NumberCursor = Annotated[str | None, Query(pattern="^[0-9]{1,18}$")]


class Page(BaseModel, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(default=None, description="Null on the last page.")


def page_of(
    rows: Sequence[S], limit: int, describe: Callable[[S], T], cursor: Callable[[S], object]
) -> Page[T]:
    """Build a page from up to `limit + 1` rows: the extra row tells that another page follows."""
    following = str(cursor(rows[limit - 1])) if len(rows) > limit else None
    return Page(items=[describe(row) for row in rows[:limit]], next_cursor=following)


@dataclass
class Pager:
    caller: CallerDep
    cursor: Annotated[str | None, Query(pattern=f"^{ID_PATTERN}$")] = None
    limit: Limit = 100

    def newest(self, table: type[R], describe: Callable[[R], T], **having: str) -> Page[T]:
        with self.caller.database.sessions() as session:
            rows = queries.newest(
                session, self.caller.owner, table, self.cursor, self.limit + 1, **having
            )
        return page_of(rows, self.limit, describe, lambda last: last.id)


PagerDep = Annotated[Pager, Depends()]

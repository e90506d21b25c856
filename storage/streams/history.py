"""The batches that a stream keeps. They are only added at the end, and dropped at the start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Select, delete, func, insert, select

from uoms.serving.streams.batches import Batch
from uoms.storage.database import Database, Transaction
from uoms.storage.streams.tables import BatchRow

_ADD = insert(BatchRow)
_FIRST_PAGE, _LARGEST_PAGE = 8, 2048


@dataclass(frozen=True)
class History:
    """A stream's batches as they were when it had so many `rows`, whatever is added meanwhile."""

    database: Database
    stream_id: str
    rows: int

    def newest_first(self, until: float | None = None) -> Iterator[Batch]:
        """Fetch a page at a time, since the caller knows only as it reads how many it needs."""
        stop, size = self.rows, _FIRST_PAGE
        query = self._own.order_by(BatchRow.first_row.desc())
        query = query if until is None else query.where(BatchRow.oldest <= until)
        while stop and (page := self._read(query.where(BatchRow.first_row < stop).limit(size))):
            for batch in map(Batch.unpack, page):
                stop = batch.first_row
                yield batch
            size = min(8 * size, _LARGEST_PAGE)

    def between(self, first: float, last: float) -> list[Batch]:
        held = self._own.where(BatchRow.newest >= first, BatchRow.oldest <= last)
        # Sorted here, or the database might walk the whole stream by its primary key.
        return sorted(map(Batch.unpack, self._read(held)), key=lambda each: each.first_row)

    def packed(self, first_row: int = 0) -> Sequence[bytes]:
        query = self._own.where(BatchRow.first_row >= first_row)
        return self._read(query.order_by(BatchRow.first_row))

    def first_row_under(self, key: str) -> int | None:
        found = self._read(self._own.where(BatchRow.idempotency_key == key).limit(1))
        return Batch.unpack(found[0]).first_row if found else None

    @property
    def _own(self) -> Select[bytes]:
        own = BatchRow.stream_id == self.stream_id, BatchRow.first_row < self.rows
        return select(BatchRow.content).where(*own)

    def _read(self, query: Select[bytes]) -> Sequence[bytes]:
        with self.database.engine.connect() as connection:
            return connection.scalars(query).all()


def add(
    transaction: Transaction, stream_id: str, batch: Batch, newest: float | None, key: str | None
) -> None:
    times = {"oldest": float(batch.rows.ticks[0]), "newest": newest}
    place = {"stream_id": stream_id, "first_row": batch.first_row, "idempotency_key": key}
    transaction.run(_ADD, **place, **times, content=batch.pack())


def drop_before(transaction: Transaction, stream_id: str, row: int) -> None:
    """Drop the batches that end before this row."""
    own = BatchRow.stream_id == stream_id
    holder = select(func.max(BatchRow.first_row)).where(own, BatchRow.first_row <= row)
    transaction.run(delete(BatchRow).where(own, BatchRow.first_row < holder.scalar_subquery()))

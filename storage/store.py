"""Keeps the database and the files in step: a row never lacks its files, nor files their row."""

import errno
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from uoms.storage import removals
from uoms.storage.database import UNAVAILABLE, Database, Transaction
from uoms.storage.files.contract import FileStore
from uoms.storage.files.scratch import ScratchSpace
from uoms.storage.tables import RemovalRow
from uoms.storage.values import new_id

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Store:
    database: Database
    files: FileStore
    scratch: ScratchSpace
    marker: str
    """The empty file that tells this database's file store from any other."""

    def require_files(self) -> None:
        """Refuse an unmounted disk, whose empty folder would take uploads and void deletes."""
        if not self.files.exists(self.marker):
            raise ConnectionError(errno.ENOENT, f"{self.files.url} lacks {self.marker}")

    def check_files(self) -> None:
        """Raise OSError unless the store is the right one, and can be written."""
        self.require_files()
        place = f"probe-{new_id()}"
        with self.scratch.folder() as folder:
            (folder / place).write_bytes(b"probe")
            try:
                self.files.put(place, folder / place)
            finally:
                self.files.remove(place)

    @contextmanager
    def adding(self, files: Mapping[str, Path], *, exclusive: bool = True) -> Iterator[Transaction]:
        """Store files by place, then yield the transaction for their rows. All of it, or none."""
        self.require_files()
        with self.database.transaction() as transaction:
            removals.schedule_unless_added(transaction, files)
        try:
            for place, source in files.items():
                self.files.put(place, source)
            with self.database.transaction(exclusive=exclusive) as transaction:
                yield transaction
                removals.unlist(transaction.session, removals.listed(transaction.session, files))
        except BaseException:
            # A commit can succeed and its answer be lost, so only the list knows what may go.
            with suppress(*UNAVAILABLE):
                with self.database.transaction() as transaction:
                    unwanted = removals.listed(transaction.session, files)
                self._remove(unwanted)
            raise

    def sweep(self, place: str | None = None) -> None:
        """Remove the files that are due to go: one place's, or all."""
        with self.database.read_transaction() as transaction:
            due = removals.due(transaction, place)
        self._remove(due)

    def _remove(self, rows: Sequence[RemovalRow]) -> None:
        removed = []
        for row in rows:
            try:
                self.require_files()
                self.files.remove(row.place)
            except OSError as error:
                _log.warning("Could not remove %s yet: %s", row.place, error)
                if isinstance(error, ConnectionError):
                    break
            else:
                removed.append(row)
        if removed:
            with self.database.transaction() as transaction:
                removals.unlist(transaction.session, removed)

"""The database and the files of one service, opened together."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy.exc import DatabaseError
from sqlalchemy.orm import Session, sessionmaker

from detectors.descriptions import summarise_model
from detectors.model_file import unpack
from selection.atomic import write_whole
from storage.database import connect, migrate
from storage.files import FileStore
from storage.settings import Settings
from storage.tables import ModelRow, new_id
from table_io.errors import InputError


@dataclass(frozen=True)
class Store:
    sessions: sessionmaker[Session]
    files: FileStore

    @contextmanager
    def adding(self, *paths: Path) -> Iterator[Session]:
        """A transaction for rows that point at new files. If it fails, the files go too.

        Files are written before the commit, so a crash can leave a file without a row, but
        never a row without its file.
        """
        try:
            with self.sessions.begin() as session:
                yield session
        except BaseException:
            for path in paths:
                self.files.remove(path)
            raise

    @contextmanager
    def adding_model(self, content: bytes) -> Iterator[tuple[Session, ModelRow]]:
        row = ModelRow(
            id=new_id(),
            sha256=hashlib.sha256(content).hexdigest(),
            size_bytes=len(content),
            summary=summarise_model(unpack(content)).model_dump(mode="json"),
        )
        with self.adding(path := self.files.model(row.id)) as session:
            write_whole(path, content)
            session.add(row)
            session.flush()
            yield session, row


@contextmanager
def open_store(settings: Settings) -> Iterator[Store]:
    """Claim the data folder for this process alone, and bring its schema up to date."""
    root = settings.root
    lock, files = FileLock(root / "lock", timeout=0), FileStore(root)
    engine = connect(settings.database)
    try:
        try:
            root.mkdir(parents=True, exist_ok=True)
            lock.acquire()
            files.create()
            migrate(engine)
        except Timeout:
            raise InputError(
                f"Another uoms service is using {root}. Stop it, or set UOMS_DATA_DIR."
            ) from None
        except (OSError, DatabaseError) as error:
            cause = error.strerror if isinstance(error, OSError) else error.orig
            raise InputError(f"Cannot keep data in {root}: {cause}. See UOMS_DATA_DIR.") from None
        yield Store(sessionmaker(engine, expire_on_commit=False), files)
    finally:
        engine.dispose()
        lock.release()

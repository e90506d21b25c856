"""From settings to a store that is ready for use, or to one clear reason why not."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import select

from uoms.core.errors import InputError
from uoms.storage import queries
from uoms.storage.connecting import blaming, open_database
from uoms.storage.database import Database
from uoms.storage.files.bucket import BucketStore
from uoms.storage.files.contract import FileStore
from uoms.storage.files.filesystems import locate
from uoms.storage.files.folder import FolderStore
from uoms.storage.files.scratch import Scratch
from uoms.storage.jobs import fleet
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.tables import StoreRow
from uoms.storage.values import new_id


@contextmanager
def open_store(settings: Settings, *, for_worker: bool = False) -> Iterator[Store]:
    with ExitStack() as stack:
        database = stack.enter_context(open_database(settings))
        with blaming(str(settings.root), "UOMS_DATA_DIR"):
            if database.is_sqlite:
                stack.enter_context(_alone_with(database))
            scratch = stack.enter_context(Scratch(settings.scratch))
        files = _open_files(settings, scratch)
        with blaming(files.url, "UOMS_STORAGE_URL" if settings.storage_url else "UOMS_DATA_DIR"):
            mark = _pair(database, files, scratch, for_worker=for_worker)
        yield Store(database, files, scratch, mark)


@contextmanager
def _alone_with(database: Database) -> Iterator[None]:
    lock = FileLock(f"{database}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another uoms service is using {database}. Stop it, or set UOMS_DATA_DIR."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _open_files(settings: Settings, scratch: Scratch) -> FileStore:
    location = locate(settings.files, "UOMS_STORAGE_URL")
    if location.is_folder:
        return FolderStore(location.filesystem, Path(location.root))
    return BucketStore(location.filesystem, location.root, scratch)


def _pair(database: Database, files: FileStore, scratch: Scratch, *, for_worker: bool) -> str:
    """Make sure that these are the files that the database speaks of, and return their mark.

    An unmounted disk, or a worker with a folder of its own, would otherwise fail every job.
    """
    with database.exclusive() as turn:
        known = turn.session.scalar(select(StoreRow.id))
        in_use = for_worker or queries.has_resources(turn.session) or bool(fleet.alive(turn))
    if known is not None and files.exists(_mark(known)):
        return _mark(known)
    if known is not None and in_use:
        raise InputError(
            f"{files.url} is not the file store of this database: it lacks the empty file "
            f"{_mark(known)}. Give the service and all workers the same UOMS_STORAGE_URL or "
            "shared UOMS_DATA_DIR. If the files were moved here on purpose, create that file."
        )
    identifier = new_id()
    with scratch.folder() as folder:
        (folder / "mark").touch()
        files.put(_mark(identifier), folder / "mark")
    with database.exclusive() as turn:
        row = turn.session.scalar(select(StoreRow))
        if row is None:
            turn.session.add(StoreRow(id=identifier))
            return _mark(identifier)
        if row.id == known:
            row.id = identifier
            return _mark(identifier)
    # Another process paired them meanwhile.
    files.remove(_mark(identifier))
    return _pair(database, files, scratch, for_worker=True)


def _mark(identifier: str) -> str:
    return f"store-{identifier}"

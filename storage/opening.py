"""Opens the store that the settings name, or gives one clear reason why it cannot."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import select

from uoms.core.errors import InputError
from uoms.storage import queries
from uoms.storage.connecting import as_input_errors, open_database
from uoms.storage.database import Database
from uoms.storage.files.bucket import BucketStore
from uoms.storage.files.contract import FileStore
from uoms.storage.files.filesystems import locate
from uoms.storage.files.folder import FolderStore
from uoms.storage.files.scratch import ScratchSpace
from uoms.storage.jobs import heartbeats
from uoms.storage.settings import Settings
from uoms.storage.store import Store
from uoms.storage.tables import StoreRow
from uoms.storage.values import new_id


@contextmanager
def open_store(settings: Settings, *, worker_slots: int | None = None) -> Iterator[Store]:
    with ExitStack() as stack:
        database = stack.enter_context(open_database(settings, worker_slots))
        with as_input_errors(str(settings.root), "UOMS_DATA_DIR"):
            if database.is_sqlite:
                stack.enter_context(_lock_for_this_service(database))
            scratch = stack.enter_context(ScratchSpace(settings.scratch))
        files = _open_files(settings, scratch)
        setting = "UOMS_STORAGE_URL" if settings.storage_url else "UOMS_DATA_DIR"
        with as_input_errors(files.url, setting):
            marker = _pair(database, files, scratch, for_worker=worker_slots is not None)
        yield Store(database, files, scratch, marker)


@contextmanager
def _lock_for_this_service(database: Database) -> Iterator[None]:
    try:
        held = FileLock(f"{database}.lock", timeout=0).acquire()
    except Timeout:
        message = f"Another uoms service is using {database}. Stop it, or set UOMS_DATA_DIR."
        raise InputError(message) from None
    with held:
        yield


def _open_files(settings: Settings, scratch: ScratchSpace) -> FileStore:
    location = locate(settings.files, "UOMS_STORAGE_URL")
    if location.is_folder:
        return FolderStore(location.filesystem, Path(location.root))
    return BucketStore(location.filesystem, location.root, scratch)


def _pair(database: Database, files: FileStore, scratch: ScratchSpace, *, for_worker: bool) -> str:
    """Make sure that these are the files that the database speaks of, and return their marker.

    An unmounted disk, or a worker with a folder of its own, would otherwise fail every job.
    """
    with database.exclusive() as transaction:
        known = (session := transaction.session).scalar(select(StoreRow.id))
        in_use = for_worker or queries.has_resources(session) or bool(heartbeats.alive(transaction))
    if known is not None and files.exists(_marker(known)):
        return _marker(known)
    if known is not None and in_use:
        raise InputError(
            f"{files.url} is not the file store of this database: it lacks the empty file "
            f"{_marker(known)}. Give the service and all workers the same UOMS_STORAGE_URL or "
            "shared UOMS_DATA_DIR. If the files were moved here on purpose, create that file."
        )
    identifier = new_id()
    with scratch.folder() as folder:
        (folder / "marker").touch()
        files.put(_marker(identifier), folder / "marker")
    with database.exclusive() as transaction:
        if (row := transaction.session.scalar(select(StoreRow))) is None:
            transaction.session.add(StoreRow(id=identifier))
            return _marker(identifier)
        if row.id == known:
            row.id = identifier
            return _marker(identifier)
    # Another process paired them meanwhile.
    files.remove(_marker(identifier))
    return _pair(database, files, scratch, for_worker=True)


def _marker(identifier: str) -> str:
    return f"store-{identifier}"

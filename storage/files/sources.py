"""Places and queries that the operator has named, from which users may take datasets."""

import copy
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from sqlalchemy import URL

from uoms.core.errors import InputError
from uoms.sql_io.connections import require_driver
from uoms.sql_io.urls import parse_url
from uoms.storage.files.filesystems import Location, as_os_errors, locate, real_path
from uoms.storage.settings import NamedQuery, Settings
from uoms.storage.tables import RESOURCES
from uoms.table_io.base.names import listing

_CHUNK_BYTES = 8 << 20
_MAX_PATH_BYTES = 900


@dataclass(frozen=True, repr=False)
class QuerySource:
    url: URL
    sql: str


class Sources:
    def __init__(self, settings: Settings) -> None:
        self._sources = {
            name: locate(url, "UOMS_SOURCES") for name, url in settings.sources.items()
        }
        self.queries = {name: _checked(name, query) for name, query in settings.queries.items()}
        self.names = sorted([*self._sources, *self.queries])
        self._keys = settings.source_keys
        # A source may well contain the service's own files, which are other keys' data.
        store = locate(settings.files, "UOMS_STORAGE_URL").root
        self._own = [f"{store}/{table.__tablename__}/" for table in RESOURCES]
        self._own.append(f"{real_path(settings.scratch)}/")
        if settings.database.get_backend_name() == "sqlite":
            self._own.append(real_path(str(settings.database.database)))

    def open_to(self, key_ids: Set[str]) -> Self:
        """Leave out the sources that are limited to other keys, as if they did not exist."""
        closed = {name for name, allowed in self._keys.items() if key_ids.isdisjoint(allowed)}
        visible = copy.copy(self)
        visible.names = [name for name in self.names if name not in closed]
        return visible

    def check(self, name: str, path: str | None) -> None:
        """Refuse whatever can be known to be wrong without looking for the file."""
        if name not in self.names:
            known = f"The sources are: {listing(self.names)}" if self.names else "None is set up"
            raise InputError(f'There is no source "{name:.80}". {known}.')
        if name in self.queries:
            if path is not None:
                raise InputError(f'Source "{name}" is a query, and has no files. Leave out "path".')
        elif path is None or not _is_plain(path):
            raise InputError('"path" must be a file inside the source, such as 2026/january.csv.')

    @contextmanager
    def open(self, name: str, path: str) -> Iterator[tuple[int, Iterator[bytes]]]:
        """Yield a file's size and content. No error shows where a source is."""
        self.check(name, path)
        source = self._sources[name]
        filesystem, prefix = source.filesystem, _prefix(source)
        missing = InputError(f'Source "{name}" has no file "{path}" that can be read.')
        # In a folder a link may lead anywhere, so what counts is where it ends.
        full = real_path(prefix + path) if source.is_folder else prefix + path
        if not full.startswith(prefix) or full.startswith((*self._own, *self._closed_in(prefix))):
            raise missing
        try:
            with as_os_errors():
                found = filesystem.info(full)
                if found["type"] != "file":
                    raise missing
                file = filesystem.open(full, "rb")
        except ConnectionError:
            raise
        except OSError:
            raise missing from None

        def content() -> Iterator[bytes]:
            with as_os_errors():
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk

        with file:
            yield found["size"], content()

    def _closed_in(self, prefix: str) -> list[str]:
        """An open source must not lead into a closed one that lies within it."""
        closed = (_prefix(each) for name, each in self._sources.items() if name not in self.names)
        return [each for each in closed if each.startswith(prefix) and each != prefix]


def _prefix(source: Location) -> str:
    return f"{source.root.rstrip('/')}/"


def _checked(name: str, query: NamedQuery) -> QuerySource:
    """Check the URL and its driver. The database itself need not be up yet."""
    try:
        require_driver(url := parse_url(query.url))
    except InputError as error:
        raise InputError(f'UOMS_QUERIES, "{name}": {error}') from None
    return QuerySource(url, query.sql)


def _is_plain(path: str) -> bool:
    # s3fs reads what follows a question mark as a version.
    return (
        path.isprintable()
        and len(path.encode()) <= _MAX_PATH_BYTES
        and not any(mark in path for mark in ("\\", "::", "?"))
        and not {"", ".", ".."} & {part.strip() for part in path.split("/")}
    )

"""Opens a file's content as a stream, through any compression."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from uoms.table_io.formats.archives import decompressing
from uoms.table_io.formats.columnar import without_bookkeeping

Content = Path | bytes


class Opened(NamedTuple):
    stream: IO[bytes] | io.BufferedIOBase
    compression: str | None
    packed: IO[bytes]


def size_of(content: Content) -> int:
    return len(content) if isinstance(content, bytes) else content.stat().st_size


@contextmanager
def open_unpacked(content: Content) -> Iterator[Opened]:
    """A zip file is opened only if it holds one file. Any other stays as it is."""
    with ExitStack() as stack:
        packed: IO[bytes] = stack.enter_context(
            io.BytesIO(content) if isinstance(content, bytes) else content.open("rb")
        )
        start = packed.read(16)
        packed.seek(0)
        if found := decompressing(start, packed):
            yield Opened(stack.enter_context(found[0]), found[1], packed)
            return
        if start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(packed))
            names = without_bookkeeping(i.filename for i in archive.infolist() if not i.is_dir())
            if len(names) == 1:
                yield Opened(stack.enter_context(archive.open(names[0])), "zip", packed)
                return
            packed.seek(0)
        yield Opened(packed, None, packed)

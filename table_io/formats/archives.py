"""Unpacks compressed files, within a size limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO

from uoms.core.errors import InputError
from uoms.table_io.base.names import listing
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.columnar import are_parts, join_parts, without_bookkeeping

_MAX_LAYERS = 3
_USUAL_RATIO, _BOMB_RATIO = 50, 200
_CHUNK_BYTES, _PROBED_BYTES = 1 << 22, 1 << 28
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "workbook.xml", "content.xml"}


def unpack(data: bytes, limits: SizeLimits) -> tuple[bytes, str | None]:
    """The file inside any compression, and the name of the outermost one. Workbooks stay whole."""
    outermost = None
    for _ in range(_MAX_LAYERS + 1):
        if (layer := _unpack_once(data, limits)) is None:
            return data, outermost
        data, outermost = layer[0], outermost or layer[1]
    raise InputError("The file is an archive of archives. Unpack it and give the table itself.")


def decompressing(start: bytes, packed: IO[bytes]) -> tuple[io.BufferedIOBase, str] | None:
    """Open a stream of gzip, bzip2 or xz, and name which. None if it `start`s as none of them."""
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed), "gzip"
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.BZ2File(packed), "bzip2"
    return (lzma.LZMAFile(packed), "xz") if start.startswith(b"\xfd7zXZ\0") else None


def _unpack_once(data: bytes, limits: SizeLimits) -> tuple[bytes, str] | None:
    stream = io.BytesIO(data)
    if found := decompressing(data, stream):
        return _read_limited(found[0], limits, stream), found[1]
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:100]:
        with tarfile.open(fileobj=stream, mode="r:") as tar:
            files = {item.name: item.size for item in tar if item.isfile()}
            limits.check_unpacked(sum(files.values()))
            return _table_among(files, lambda n: tar.extractfile(n) or io.BytesIO(), limits), "tar"
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(stream) as archive:
        limits.check_unpacked(sum(item.file_size for item in archive.infolist()))
        names = [item.filename for item in archive.infolist() if not item.is_dir()]
        if _WORKBOOK_PARTS.intersection(name.replace("\\", "/") for name in names):
            return None
        if "[Content_Types].xml" in names:
            raise InputError(
                "The file is an Office document, not a workbook. Export the table as CSV."
            )
        if _holds_model(names):
            raise InputError(
                "The file is a uoms model, not a table. Give the data here; `uoms score MODEL "
                "FILE` scores it."
            )
        if any(item.flag_bits & 1 for item in archive.infolist()):
            raise InputError("The zip file has a password. Unpack it and give the table itself.")
        return _table_among(names, archive.open, limits), "zip"


def is_model_file(path: Path) -> bool:
    """Whether a file is a model, by its parts' names alone: a damaged or a newer one counts too."""
    try:
        # Opening a pipe would take its first bytes from the reader.
        if not path.is_file():
            return False
        with zipfile.ZipFile(path) as archive:
            return _holds_model(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def _holds_model(names: list[str]) -> bool:
    return "manifest.json" in names and any(name.endswith(".safetensors") for name in names)


def _table_among(
    every: Iterable[str], opened: Callable[[str], IO[bytes]], limits: SizeLimits
) -> bytes:
    names = without_bookkeeping(every)
    if are_parts(names) and (len(names) > 1 or "=" in names[0]):
        return join_parts({name: _read_limited(opened(name), limits) for name in names}, limits)
    if not names:
        raise InputError("The archive is empty. Give an archive with one table in it.")
    if len(names) > 1:
        raise InputError(
            f"The archive holds {len(names)} files ({listing(names)}). Give one of them."
        )
    return _read_limited(opened(names[0]), limits)


def _read_limited(
    stream: io.BufferedIOBase | IO[bytes], limits: SizeLimits, packed: io.BytesIO | None = None
) -> bytes:
    """Read a stream. If it swells unusually from what is `packed`, count the rest before that."""
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(_CHUNK_BYTES):
            limits.check_unpacked(unpacked.tell() + len(chunk))
            unpacked.write(chunk)
            if packed is not None and unpacked.tell() > _USUAL_RATIO * len(packed.getvalue()):
                _count_rest(stream, packed, limits)
                stream.seek(unpacked.tell())
                packed = None
    return unpacked.getvalue()


def _count_rest(
    stream: io.BufferedIOBase | IO[bytes], packed: io.BytesIO, limits: SizeLimits
) -> None:
    """Keep nothing. If a long start is packed as tightly as a bomb, the rest is taken to be too."""
    whole = len(packed.getvalue())
    while stream.read(_CHUNK_BYTES):
        size, used = stream.tell(), packed.tell()
        is_bomb = size > max(_PROBED_BYTES, _BOMB_RATIO * used)
        limits.check_unpacked(size * whole // used if is_bomb else size)

"""Recognises a file by its content and hands it to the right reader."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa

from uoms.core.errors import InputError
from uoms.table_io.base.cells import RawTable
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.archives import unpack
from uoms.table_io.formats.arrow import read_arrow
from uoms.table_io.formats.columnar import (
    are_parts,
    arrow_table,
    is_arrow,
    is_parquet,
    join_parts,
    parquet_table,
    without_bookkeeping,
)
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.decoding import decode
from uoms.table_io.formats.delimited import read_delimited
from uoms.table_io.formats.fast_csv import try_fast_csv
from uoms.table_io.formats.flux_tables import has_flux_tables, read_flux_tables
from uoms.table_io.formats.in_memory import read_array
from uoms.table_io.formats.json_text import looks_like_json, read_json
from uoms.table_io.formats.workbooks import read_workbook

_MOST_PARTS = 20_000
_UNSUPPORTED = {
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|BM....\0\0\0\0": "an image",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never loaded because it can run code",
    rb"SQLite format 3": "an SQLite database",
    rb"\x89HDF|MATLAB \d": "an HDF5 or MATLAB file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7z, RAR or Zstandard archive",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table|svg)": "an HTML or XML document",
    rb"\{\\rtf": "an RTF document",
}


def read_bytes(data: bytes, context: ReadContext, *, tried_fast: bool = False) -> RawTable:
    """Read a file's content. `tried_fast` says that `try_fast_text` has declined it."""
    with reporting_damage("compressed file"):
        data, compression = unpack(data, context.limits)
    raw = None
    if compression or not tried_fast:
        raw = try_fast_text(pa.BufferReader(data), context)
    return (raw or _read_unpacked(data, context)).with_reading(compression=compression)


def try_fast_text(stream: pa.NativeFile, context: ReadContext) -> RawTable | None:
    """Read raw columns if the stream is a large, regular CSV in UTF-8."""
    if context.options.encoding not in (None, "utf-8") or unsupported_format(stream.read(512)):
        return None
    with reporting_damage("text file"):
        raw = try_fast_csv(stream, context)
    return raw and raw.with_reading(encoding="utf-8")


def unsupported_format(start: bytes) -> str | None:
    found = (name for mark, name in _UNSUPPORTED.items() if re.match(mark, start, re.DOTALL))
    return next(found, None)


def _read_unpacked(data: bytes, context: ReadContext) -> RawTable:
    options, expected, limits = context.options, context.expected, context.limits
    if is_parquet(data):
        with reporting_damage("Parquet file"):
            return read_arrow(parquet_table(data, limits), "parquet")
    if is_arrow(data):
        with reporting_damage("Arrow file"):
            return read_arrow(arrow_table(data, limits), "arrow")
    if data.startswith(b"\x93NUMPY"):
        return _read_npy(data, expected, limits)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with reporting_damage("workbook"):
            return read_workbook(data, context)
    if description := unsupported_format(data[:512]):
        raise InputError(
            f"The file is {description}. Give a CSV, Excel, Parquet, JSON or .npy table."
        )

    text, encoding, warnings = decode(data, options.encoding, expected)
    with reporting_damage("text file"):
        if looks_like_json(text) and options.separator is None:
            limits.check_nesting(text)
            raw = read_json(text, expected)
        elif has_flux_tables(text) and options.header_line is None:
            raw = read_flux_tables(text, context)
        else:
            # The fast path has already declined UTF-8, before it was decoded.
            recoded = pa.BufferReader(b"" if encoding == "utf-8" else text)
            raw = try_fast_csv(recoded, context) or read_delimited(text, context)
    return replace(raw, warnings=(*warnings, *raw.warnings)).with_reading(encoding=encoding)


def read_folder(folder: Path, limits: SizeLimits) -> bytes | None:
    """Join a folder's Parquet files into one file's content. None if it holds anything else."""
    if (names := list_parts(folder)) is None:
        return None
    parts = {name: (folder / name).read_bytes() for name in names}
    with reporting_damage("Parquet folder"):
        return join_parts(parts, limits)


def list_parts(folder: Path) -> list[str] | None:
    """Name a folder's Parquet files. None if it holds anything else."""
    found = (each.relative_to(folder).as_posix() for each in folder.rglob("*") if each.is_file())
    if not are_parts(names := without_bookkeeping(islice(found, _MOST_PARTS + 1))):
        return None
    if next(found, None) is not None:
        raise InputError(f"The folder has over {_MOST_PARTS:,} files. Join them, or give fewer.")
    return names


def _read_npy(data: bytes, expected: Expected | None, limits: SizeLimits) -> RawTable:
    if re.search(rb"'\|O\d*'", data[:10_000].split(b"\n", 1)[0]):
        raise InputError(
            "The .npy file holds Python objects, which are never loaded because they can run "
            "code. Save an array of numbers, or use CSV or Parquet."
        )
    with reporting_damage(".npy file"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
        if array.ndim == 2:
            limits.check_shape(*array.shape)
        return read_array(array, expected).with_reading(format="npy")


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """Report whatever a decoder raises as damage, even a Rust panic, which is no Exception."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = " ".join(str(error).split())[:150] or type(error).__name__
        raise InputError(
            f"The {what} is damaged or cut off ({detail}). Export or copy it again."
        ) from error

"""The one way in: any supported source to a typed table."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pyarrow as pa

from uoms.core.errors import InputError
from uoms.core.paths import expanded, is_url
from uoms.table_io.base.cells import RawTable
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Expected, Table
from uoms.table_io.formats.context import ReadContext
from uoms.table_io.formats.files import read_bytes, read_folder, try_fast_text
from uoms.table_io.formats.in_memory import read_object
from uoms.table_io.types.assembly import assemble


def read_table(
    source: object,
    options: ReadOptions | None = None,
    expected: Expected | None = None,
    limits: SizeLimits = LOCAL_LIMITS,
) -> Table:
    """Read a path, a file's bytes, a DataFrame or Series, an array, rows, one row or a query.

    If `options` are RoleOptions too, what they say of a column has a part in its type.
    Give `expected` when the rows are to be scored by a fitted model: columns then take their
    training types, whatever else is in the batch. Raises InputError if the source is unusable.
    """
    context = ReadContext(options or ReadOptions(), expected, limits)
    if isinstance(source, str | os.PathLike):
        raw = _read_path(Path(os.fsdecode(source)), context)
    elif isinstance(source, bytes | bytearray | memoryview):
        raw = read_bytes(bytes(source), context)
    else:
        raw = read_object(source, expected, limits)
    limits.check_shape(*raw.shape)
    return assemble(raw, context.options, expected)


def folder_content(path: Path, limits: SizeLimits = LOCAL_LIMITS) -> bytes | None:
    """Give a folder of Parquet parts as one file's content, and None for any other path."""
    with suppress(OSError, RuntimeError):
        if (folder := expanded(path)).is_dir():
            return read_folder(folder, limits)
    return None


def _read_path(path: Path, context: ReadContext) -> RawTable:
    if (joined := folder_content(path, context.limits)) is not None:
        return read_bytes(joined, context)
    with opening(path):
        path = expanded(path)
        # A pipe can be read only once, and Arrow cannot open a name that is not Unicode.
        direct = path.is_file() and str(path).isprintable() and os.access(path, os.R_OK)
    if direct:
        with pa.OSFile(str(path)) as stream:
            if raw := try_fast_text(stream, context):
                return raw
    with opening(path):
        data = path.read_bytes()
    return read_bytes(data, context, tried_fast=direct)


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """Turn a failure to open or read `path` into an InputError."""
    if is_url(path):
        raise InputError(
            "The data is given as a URL, not a file. For a database, use --query and --query-url, "
            "or uoms.Query(sql, url)."
        )
    shown = str(path)[:200]
    try:
        if path.is_dir():
            raise InputError(f'"{shown}" is a directory. Give the path of one file.')
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f'The file "{shown}" does not exist. Check the path.') from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f'The file "{shown}" cannot be opened: {reason}. Check the path.'
        ) from None

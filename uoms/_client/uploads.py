"""Data and options from Python, as a multipart request."""

import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.table_io.base.names import unique_names
from uoms.table_io.base.size_limits import LOCAL_LIMITS
from uoms.table_io.formats.arrow import ArrowSource, write_arrow
from uoms.table_io.formats.in_memory import read_object
from uoms.table_io.read import folder_content, opening


def as_json(value: object) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, np.datetime64):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, set | frozenset) else str(value)


@contextmanager
def multipart(data: object, fields: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the arguments of a request. A file is streamed, from its start on each attempt."""
    if isinstance(data, str | os.PathLike):
        data = folder_content(Path(data)) or data
    if isinstance(data, str | os.PathLike):
        with opening(path := expanded(data)):
            file = path.open("rb")
        with file:
            name = path.name.encode(errors="replace").decode()
            stream = file if file.seekable() else file.read()
            yield {"files": {"file": (name, stream)}, "data": fields}
    else:
        content = bytes(data) if isinstance(data, bytes | bytearray | memoryview) else _pack(data)
        yield {"files": {"file": ("data", content)}, "data": fields}


@contextmanager
def as_rows_or_file(data: object) -> Iterator[dict[str, Any]]:
    """Yield the arguments of a request to score: dicts as JSON, which is quickest, or a file."""
    one_row = isinstance(data, dict) and all(map(pd.api.types.is_scalar, data.values()))
    rows = [data] if one_row else data
    if isinstance(rows, list) and all(isinstance(row, dict) for row in rows):
        yield {"content": as_json({"rows": rows})}
    else:
        with multipart(data, {}) as file:
            yield file


def size_of(request: Mapping[str, Any]) -> int:
    """Give about how many bytes the data in these arguments of a request has."""
    data = request["files"]["file"][1] if "files" in request else request["content"]
    return len(data) if isinstance(data, bytes | str) else os.fstat(data.fileno()).st_size


def _pack(data: object) -> bytes:
    """Serialise data with its types, so that the service reads it as `uoms.select` would."""
    packed = io.BytesIO()
    if isinstance(data, np.ndarray) and type(data) is np.ndarray and data.dtype.kind in "fiub":
        np.save(packed, data)
        return packed.getvalue()
    if isinstance(data, ArrowSource):
        write_arrow(data._fetch(LOCAL_LIMITS), packed)
        return packed.getvalue()
    raw = read_object(data, None)
    if not raw.columns:
        raise InputError("The data has no columns. Give a table with one record a row.")
    columns = [c.values.dictionary_encode() if c.categorical else c.values for c in raw.columns]
    names = unique_names(raw.names) if raw.names else list(map(str, range(len(columns))))
    table = pa.table(columns, names=list(names))
    # Parquet would turn categories of numbers back into numbers.
    write_arrow(table, packed)
    return packed.getvalue()

"""JSON and JSON Lines, in the shapes that APIs and pandas write."""

import json
import re
from typing import Any, TypeGuard

from uoms.core.errors import InputError
from uoms.table_io.base.cells import RawTable, from_values
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.in_memory import read_object
from uoms.table_io.formats.json_series import SERIES_COLUMNS, read_series

# A header such as "[time],[flow]" also starts with a bracket.
_START = re.compile(
    rb'(?:\s*//[^\n]*\n)*\s*(?:\{\s*["\'}]|\[\s*(?:[\[\]{"]|-?\d[\d.eE+-]*\s*[,\]]|null|true|false|NaN))'
)
_SPACE = re.compile(r"(?:\s|//.*)*")


def looks_like_json(text: bytes) -> bool:
    return _START.match(text) is not None


def json_object(data: bytes, limits: SizeLimits) -> dict[str, Any] | None:
    """Parse a request's body, or return None unless it is one JSON object."""
    if not data[:64].lstrip().startswith(b"{"):
        return None
    limits.check_nesting(data)
    try:
        return dict(json.loads(data))
    except (ValueError, RecursionError):
        return None


def read_json(data: bytes, expected: Expected | None) -> RawTable:
    """Read one JSON document, or JSON Lines with one row a line."""
    documents = read_documents(data.decode())
    kind = "json" if len(documents) == 1 else "jsonl"
    # A model of other columns may have been trained on the objects that hold such series.
    may_be_series = expected is None or set(expected.required) <= set(SERIES_COLUMNS)
    is_table = len(documents) == 1 and isinstance(documents[0], dict) and "columns" in documents[0]
    if may_be_series and not is_table and (series := read_series(documents)):
        return series.with_reading(format=kind)
    raw = (
        _read_document(documents[0], expected)
        if kind == "json"
        else read_object(documents, expected)
    )
    return raw.with_reading(format=kind)


def read_documents(text: str, first_line: int = 1) -> list[Any]:
    decoder, documents = json.JSONDecoder(strict=False), []
    text, position = text.rstrip(), 0
    while position < len(text):
        if space := _SPACE.match(text, position):
            position = space.end()
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(
                f"The JSON is broken or cut off at line {first_line - 1 + error.lineno}, column "
                f"{error.colno} ({error.msg}). Mend it there, or export the file again."
            ) from None
        documents.append(document)
    return documents


def _is_rows(value: object) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and all(isinstance(row, dict | list) for row in value)


def _is_history(value: object) -> bool:
    """Whether it is a list of records. Home Assistant gives one for each sensor."""
    return isinstance(value, list) and bool(value) and all(isinstance(row, dict) for row in value)


def _read_document(document: Any, expected: Expected | None) -> RawTable:
    if _is_rows(document) and document and all(_is_history(each) for each in document):
        document = [record for history in document for record in history]
    if not isinstance(document, dict) or not document:
        return read_object(document, expected)
    names, rows = document.get("columns"), document.get("data", document.get("rows"))
    if isinstance(names, list) and _is_rows(rows) and all(isinstance(row, list) for row in rows):
        columns = read_object(rows, None).columns if rows else [from_values([]) for _ in names]
        if len(columns) != len(names):
            raise InputError(
                f'The JSON lists {len(names)} "columns", but its rows have {len(columns)} values. '
                "Give one name a column."
            )
        return _with_index(RawTable(list(map(str, names)), columns), document.get("index"))
    if expected and expected.required and all(name in document for name in expected.required):
        nested = isinstance(document[expected.required[0]], dict)
        return _read_keyed(document) if nested else read_object(document, expected)
    tables = [
        key for key, value in document.items() if _is_rows(value) and (value or key == "rows")
    ]
    if len(tables) > 1:
        raise InputError(
            f'The JSON holds several tables, such as "{tables[0]}" and "{tables[1]}". '
            "Save the one to use as a list of rows."
        )
    if tables:
        return read_object(document[tables[0]], expected)
    inner, *others = document.values()
    if not others and isinstance(inner, dict) and list in map(type, inner.values()):
        return _read_document(inner, expected)
    return _read_keyed(document)


def _read_keyed(document: dict[str, Any]) -> RawTable:
    """Read pandas' {column: {row: value}} or {row: {column: value}}, or else a single row."""
    values = list(document.values())
    if not all(isinstance(value, dict) for value in values):
        return read_object(document, None)
    inner = list(dict.fromkeys(key for value in values for key in value))
    outer_counts, inner_counts = (all(k[:1].isdigit() for k in keys) for keys in (document, inner))
    by_row = len(document) > len(inner) if outer_counts == inner_counts else outer_counts
    if by_row:
        return _with_index(read_object(values, None), list(document))
    columns = {name: [cells.get(key) for key in inner] for name, cells in document.items()}
    return _with_index(read_object(columns, None), inner)


def _with_index(raw: RawTable, index: object) -> RawTable:
    """Keep pandas' row labels if they are times, which it writes as ISO 8601 or Unix time."""
    if not raw.names or not isinstance(index, list) or len(index) != len(raw.columns[0].values):
        return raw
    if not index or not re.match(r"\d{4}-\d\d-\d\d|\d{12,}$", str(index[0])):
        return raw
    name = "index timestamp" if "timestamp" in raw.names else "timestamp"
    return RawTable([name, *raw.names], [from_values(index), *raw.columns])

"""Frames of scores and anomalies, as users receive them."""

import io
from collections.abc import Iterable
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from uoms.detectors.base.reason import Reason
from uoms.detectors.model.id_columns import ids_among
from uoms.table_io.base.cells import cell_text
from uoms.table_io.base.frames import TEXT

_FORMULA = r"^(?=[\s\x00-\x1f]*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001
_AFTER_A_CUT = r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])"
_MAY_NEED_A_MARK = r"^[^0-9A-Za-z]|[;\t\r\n]"
"""Arrow cannot look ahead, but rules most cells out much faster than Python reads them."""
_MANY_ROWS = 10_000
_REASONS = pa.list_(pa.struct(dict.fromkeys(Reason.model_fields, pa.string())))


def _iso(times: pd.Series, fractions: bool | None = None) -> pd.Series:
    if times.dtype.kind != "M":
        return times
    whole_seconds = not fractions and (times.dt.microsecond.fillna(0) == 0).all()
    text = pa.array(times.to_numpy("M8[s]" if whole_seconds else "M8[us]")).cast(pa.string())
    return pd.Series(pc.replace_substring(text, " ", "T"), times.index, TEXT)


def _as_text(cell: object) -> str | None:
    """Join a list of names, or the sentences of a list of reasons."""
    if not isinstance(cell, list):
        return cell_text(cell)
    return " | ".join(each["sentence"] if isinstance(each, dict) else each for each in cell) or None


def _as_cells(column: pd.Series, fractions: bool | None = None) -> pd.Series:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    So does text after a semicolon or a tab, where a spreadsheet in another locale cuts the cell.
    """
    if column.dtype.kind == "b":
        return column.astype("Int8")
    if column.dtype.kind != "O":
        return _iso(column, fractions)
    cells = column if column.dtype == TEXT else [_as_text(cell) for cell in column]
    text = pd.Series(cells, column.index, TEXT, copy=True)
    if (doubtful := text.str.contains(_MAY_NEED_A_MARK, na=False).to_numpy()).any():
        marked = text[doubtful].astype(object)
        text[doubtful] = marked.str.replace(f"{_FORMULA}|{_AFTER_A_CUT}", "'", regex=True).array
    return text


def to_csv(frame: pd.DataFrame, *, first: bool = True, fractions: bool | None = None) -> bytes:
    """Every CSV that uoms writes comes from here. Scores keep every digit.

    Of several frames only the `first` has the header. With `fractions`, all times have them.
    """
    written = pd.DataFrame({name: _as_cells(column, fractions) for name, column in frame.items()})
    texts = [name for name, column in frame.items() if column.dtype.kind == "O"]

    def holds(characters: str) -> bool:
        return any(written[name].str.contains(f"[{characters}]", na=False).any() for name in texts)

    # Arrow writes many times faster, but quotes all text or none. Python leaves a return unquoted.
    by_arrow = len(written) >= (_MANY_ROWS if texts else 1) or holds("\r")
    header = _as_cells(pd.Series(list(written))).tolist()
    head = written.head(0) if by_arrow else written
    file = io.BytesIO()
    head.to_csv(file, index=False, header=first and header, lineterminator="\n")
    if by_arrow:
        quoting = "needed" if holds('",\r\n') else "none"
        style = csv.WriteOptions(include_header=False, quoting_style=quoting)
        csv.write_csv(pa.Table.from_pandas(written, preserve_index=False), file, style)
    return file.getvalue()


def _as_arrow(scores: pd.DataFrame) -> pa.Table:
    """Reasons are a list of structs. A column has one type, so each `value` is text."""
    others = scores.drop(columns="reasons", errors="ignore")
    table = pa.Table.from_pandas(others, preserve_index=False)
    if "reasons" in scores:
        lists = [[r | {"value": cell_text(r["value"])} for r in own] for own in scores["reasons"]]
        place = list(scores).index("reasons")
        table = table.add_column(place, "reasons", pa.array(lists, _REASONS))
    return table


def write_csv(
    frames: Iterable[pd.DataFrame], file: BinaryIO, fractions: bool | None = None
) -> None:
    for number, frame in enumerate(frames):
        file.write(to_csv(frame, first=not number, fractions=fractions))


def write_parquet(frames: Iterable[pd.DataFrame], file: BinaryIO) -> None:
    """Write one frame or more, which have the same columns."""
    from pyarrow import parquet

    tables = map(_as_arrow, frames)
    with parquet.ParquetWriter(file, (first := next(tables)).schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table.cast(first.schema))


def to_parquet(scores: pd.DataFrame) -> bytes:
    write_parquet([scores], file := io.BytesIO())
    return file.getvalue()


def to_list(column: pd.Series, fractions: bool | None = None) -> list[Any]:
    """List the cells as JSON holds them."""
    return list(_iso(column, fractions).astype(object).where(column.notna(), None).tolist())


def as_column(ids: list[Any]) -> pd.Series:
    """Undo `to_list` for IDs. By itself, pandas would make floats of integers beside a blank."""
    if pd.api.types.infer_dtype(ids) == "string":
        return pd.Series(ids, dtype=TEXT)
    if None not in ids or not any(type(each) in (int, bool) for each in ids):
        return pd.Series(ids)
    unsigned = any(type(each) is int and each > np.iinfo(np.int64).max for each in ids)
    return pd.Series(pd.array(ids, dtype="UInt64" if unsigned else None))


def list_beside_scores(scores: pd.DataFrame, fractions: bool | None = None) -> dict[str, Any]:
    """Give a JSON reply's fields for the columns other than `score` and `is_anomaly`."""
    names = {"timestamp": "timestamps", "reasons": "reasons", "duplicate_of": "duplicate_of"}
    if not np.array_equal(scores["row"], np.arange(len(scores))):
        names["row"] = "rows"
    fields = {
        name: to_list(scores[column], fractions)
        for column, name in names.items()
        if column in scores
    }
    ids = {name: to_list(scores[name]) for name in ids_among(scores)}
    return fields | {"ids": ids} if ids else fields

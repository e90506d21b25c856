"""Frames of scores and anomalies, as users receive them."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

_FORMULA = r"^(?=[\s\x00-\x1f]*[=+\-@＝＋－＠]|[\t\r\n])"  # noqa: RUF001


def _iso(times: pd.Series) -> pd.Series:
    if times.dtype.kind != "M":
        return times
    whole_seconds = (times.dt.microsecond.fillna(0) == 0).all()
    text = pa.array(times.to_numpy("M8[s]" if whole_seconds else "M8[us]")).cast(pa.string())
    return pd.Series(pc.replace_substring(text, " ", "T"), times.index, "str")


def _as_cells(column: pd.Series) -> pd.Series:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe.

    So does text after a semicolon or a tab, where a spreadsheet in another locale cuts the cell.
    """
    if column.dtype.kind == "b":
        return column.astype(int)
    if column.dtype.kind != "O":
        return _iso(column)
    text = column.map(lambda cell: " | ".join(cell) if isinstance(cell, list) else cell)
    after_a_cut = r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])"
    return text.astype(object).str.replace(f"{_FORMULA}|{after_a_cut}", "'", regex=True)


def to_csv(frame: pd.DataFrame) -> bytes:
    """Every CSV that uoms writes comes from here. Scores keep every digit."""
    written = pd.DataFrame({name: _as_cells(column) for name, column in frame.items()})
    if len(written) and all(column.dtype.kind != "O" for _, column in frame.items()):
        # Nothing needs quotes, and Arrow writes numbers many times faster.
        file = io.BytesIO()
        plain = csv.WriteOptions(quoting_style="none", quoting_header="none")
        csv.write_csv(pa.Table.from_pandas(written, preserve_index=False), file, plain)
        return file.getvalue()
    text: str = written.to_csv(index=False, lineterminator="\n")
    return text.encode()


def to_parquet(scores: pd.DataFrame) -> bytes:
    scores.to_parquet(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


def list_positions(scores: pd.DataFrame) -> dict[str, list[Any]]:
    names = {"timestamp": "timestamps"}
    if not np.array_equal(scores["row"], np.arange(len(scores))):
        names["row"] = "rows"
    return {
        name: _iso(scores[column]).astype(object).where(scores[column].notna(), None).tolist()
        for column, name in names.items()
        if column in scores
    }

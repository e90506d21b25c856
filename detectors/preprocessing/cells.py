"""A table's cells as the detectors of context read them: unfilled, unscaled, with dates and IDs.

They are one matrix. A number is itself, a date is its Unix time, and text is a hash of it. An
empty cell is NaN, and a column that the rows lack is infinite. The last column has the row numbers.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, ConfigDict

from uoms.detectors.arrays import Floats, blocks
from uoms.detectors.preprocessing.series import Hashes, odd_multipliers
from uoms.table_io.base.names import tidy_name
from uoms.table_io.base.schemas import ColumnProfile, Profile
from uoms.table_io.profile.roles import A_DATE, FREE_TEXT, IN_ID_COLUMNS, UNUSED_TIME, names_rows

Direction = Literal["high", "low"]
CellKind = Literal["number", "boolean", "category", "date", "id", "text"]

ABSENT = np.inf

_FEATURE_KINDS: dict[str, CellKind] = {"numeric": "number", "boolean": "boolean"}
_UNIQUE = 0.9
"""An ID names a row if this share of its values is distinct, and otherwise a group of rows."""
_DENSE = 0.02
"""IDs that fill this share of their range are serial numbers, which another file may use again."""
_CATEGORIES_IN_RECORDS = 1 / 8
_PROBED = 20_000
_HASHED_AT_ONCE = 1 << 15


class CellColumn(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    kind: CellKind
    optional: bool = False
    """Whether rows may come without it, since it is no feature."""
    peer: bool = False
    """Whether it is one of the `peers`."""
    direction: Direction | None = None
    counts: Literal["records", "lines"] | None = None
    """What an ID counts, if it is a serial number. One that starts at 0 or 1 counts lines."""


def choose_columns(
    profile: Profile, lines: pd.DataFrame, peers: Iterable[str], directions: Mapping[str, Direction]
) -> list[CellColumn]:
    """Take the features, and of the other columns the dates, the IDs, free text and the peers."""
    peers, chosen, stride = set(map(tidy_name, peers)), [], max(1, profile.rows / len(lines))
    for column in profile.columns:
        if column.name in lines and (
            kind := _kind(column, lines[column.name], column.name in peers)
        ):
            chosen.append(
                CellColumn(
                    name=column.name,
                    kind=kind,
                    optional=column.role != "feature",
                    peer=column.name in peers,
                    direction=directions.get(column.name),
                    counts=_counted(lines[column.name].dropna(), stride) if kind == "id" else None,
                )
            )
    return chosen


def holds_records(columns: Sequence[CellColumn]) -> bool:
    """Tell a table of business records from one of measurements, whose anomalies are other ones."""
    kinds = [column.kind for column in columns]
    named = any(c.peer or (c.optional and c.kind in ("date", "id")) for c in columns)
    return named or kinds.count("category") >= max(1, _CATEGORIES_IN_RECORDS * len(kinds))


def _kind(column: ColumnProfile, cells: pd.Series, peer: bool) -> CellKind | None:
    if column.role == "feature":
        if column.type == "numeric" and not peer and _is_numbering(cells):
            return "id"
        return _FEATURE_KINDS.get(column.type, "category")
    if column.type == "datetime" and (peer or column.reason in (A_DATE, UNUSED_TIME)):
        return "date"
    if peer:
        return "category"
    if column.reason == FREE_TEXT:
        return "text"
    if not names_rows(column.reason):
        return None
    probed = cells.dropna().head(_PROBED)
    if probed.nunique() >= _UNIQUE * len(probed):
        return "id"
    return None if column.reason == IN_ID_COLUMNS else "category"


def _is_numbering(cells: pd.Series) -> bool:
    """Whether whole numbers repeat far less than measurements so close together would."""
    values = np.sort(cells.head(_PROBED).dropna().to_numpy())
    steps = np.diff(values)
    if len(values) < 50 or (values != np.floor(values)).any() or np.mean(steps == 0) > 0.03:
        return False
    by_chance = np.sum(np.minimum(5 / np.maximum(values[10:] - values[:-10], 1), 0.5))
    return bool(np.sum(steps == 0) < (by_chance - 10) / 4)


def _counted(cells: pd.Series, stride: float) -> Literal["records", "lines"] | None:
    """If the cells are a sample, each stands for `stride` rows."""
    probed, text = cells.head(_PROBED), cells.dtype.kind != "f"
    numbers = pd.to_numeric(probed.str.extract(r"([0-9]{1,15})\D*$")[0]) if text else probed
    ordered = np.sort(numbers.dropna().to_numpy(np.float64))
    if len(ordered) <= len(probed) / 2 + 1:
        return None
    if np.median(np.diff(ordered)) * _DENSE > stride * len(cells) / len(probed):
        return None
    return "lines" if ordered[0] <= 1 + 10 * (stride - 1) and not text else "records"


def read_cells(lines: pd.DataFrame, columns: Sequence[CellColumn]) -> Floats:
    cells = np.empty((len(lines), len(columns) + 1))
    for place, column in enumerate(columns):
        cells[:, place] = _as_numbers(lines[column.name]) if column.name in lines else ABSENT
    cells[:, -1] = lines.index
    return cells


def _as_numbers(column: pd.Series) -> Floats:
    if column.dtype.kind == "M":
        times = column.to_numpy("M8[us]")
        return np.where(np.isnat(times), np.nan, times.astype(np.int64) / 1e6)
    if column.dtype.kind in "fiub":
        return np.asarray(column.to_numpy(np.float64))
    encoded = pa.chunked_array(
        pa.array(column, pa.large_string(), from_pandas=True)
    ).combine_chunks()
    encoded = encoded.dictionary_encode()
    hashes = np.append(hash_texts(encoded.dictionary), np.nan)
    return np.asarray(hashes[encoded.indices.fill_null(-1).to_numpy()])


def hash_texts(texts: pa.Array | Sequence[str]) -> Floats:
    """Hash each text to a whole number that a float holds. Stored models depend on its values.

    Digits count as the number that they spell, since exports turn 02134 into 2134 or 2134.0.
    """
    texts = pa.array(texts, pa.large_string())
    if pc.any(pc.ends_with(texts, ".0")).as_py():
        texts = pc.replace_substring_regex(texts, r"^([0-9]+)\.0$", r"\1")
    texts = pc.if_else(pc.ascii_is_decimal(texts), pc.ascii_ltrim(texts, "0"), texts)
    hashes = np.empty(len(texts), np.uint64)
    for part in blocks(len(texts), 1, _HASHED_AT_ONCE):
        own = texts[part]
        _, offsets, data = own.buffers()
        ends = np.frombuffer(offsets, np.int64)[own.offset : own.offset + len(own) + 1]
        codes = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]] + np.uint64(1)
        ends = ends - ends[0]
        lengths = np.diff(ends)
        places = np.arange(len(codes)) - np.repeat(ends[:-1], lengths)
        sums = np.cumsum(codes * odd_multipliers(int(lengths.max()))[places])
        hashes[part] = np.diff(np.append(np.uint64(0), sums)[ends])
    return (scramble(hashes) >> np.uint64(12)).astype(np.float64)


def scramble(hashes: Hashes) -> Hashes:
    """Spread every bit over all the others, with the finaliser of SplitMix64."""
    hashes = (hashes ^ (hashes >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    hashes = (hashes ^ (hashes >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(hashes ^ (hashes >> np.uint64(31)))

"""Columns of words: booleans, categories and text. Each distinct word is looked at once."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Floats
from uoms.table_io.base.cells import Cells, filled, matches, strings
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.missing_values import MISSING, STATUS
from uoms.table_io.base.schemas import ColumnType

_TRUE = ("true", "yes", "on", "y", "t", "wahr", "ja", "vrai", "oui", "vero", "verdadero", "waar")
_FALSE = ("false", "no", "off", "n", "f", "falsch", "nein", "faux", "non", "falso", "onwaar")
_TRUTH = dict.fromkeys((*_TRUE, "sì", "sí", "1", "1.0"), 1.0)
_TRUTH |= dict.fromkeys((*_FALSE, "nee", "0", "0.0"), 0.0)
# One of these is enough, where a lone "F" or "N" is more likely a category.
_PLAINLY_BOOLEAN = {"true", "false", "yes", "no"}


def infer(cells: Cells) -> tuple[ColumnType, Any]:
    """The type of a column that holds neither numbers nor dates, and its values."""
    cells = cells._replace(encoded=_encoded(cells))
    words = strings(Cells(_encoded(cells).dictionary)).drop_null().unique()
    if _are_booleans(words.filter(~matches(words, STATUS))):
        return "boolean", as_booleans(cells)
    text = _normalised(cells)
    kind: ColumnType = "text" if _are_mostly_distinct(words, filled(text)) else "categorical"
    return kind, pd.array(text, dtype=TEXT)


def as_booleans(cells: Cells) -> Floats:
    """Convert cells to 1 for true, 0 for false, and NaN for anything else."""
    if pa.types.is_boolean(cells.values.type):
        return np.asarray(cells.values, np.float64)
    encoded = _encoded(cells)
    return np.asarray(_truth(strings(Cells(encoded.dictionary))).take(encoded.indices))


def as_categories(cells: Cells) -> Any:
    """Convert cells to strings in which 3, 3.0 and "3" are one category, as are True and "true"."""
    return pd.array(_normalised(cells), dtype=TEXT)


def are_codes(values: pa.Array, head: pa.Array) -> bool:
    """Whether cells are digits with leading zeros, as postcodes and part numbers are."""
    if not len(head) or not pc.all(pc.ascii_is_decimal(head)).as_py():
        return False
    values = pc.ascii_trim_whitespace(values)
    padded = pc.and_(pc.starts_with(values, "0"), pc.ascii_is_decimal(values))
    return bool(pc.any(pc.and_(padded, pc.greater(pc.binary_length(values), 1))).as_py())


def _encoded(cells: Cells) -> pa.DictionaryArray:
    return cells.values.dictionary_encode() if cells.encoded is None else cells.encoded


def _truth(words: pa.Array) -> pa.Array:
    places = pc.index_in(pc.utf8_lower(words), pa.array(list(_TRUTH)))
    return pa.array(list(_TRUTH.values())).take(places)


def _are_booleans(words: pa.Array) -> bool:
    truth = _truth(words)
    if truth.null_count:
        return False
    both = len(truth.unique()) == 2
    return both or bool(_PLAINLY_BOOLEAN.intersection(pc.utf8_lower(words).to_pylist()))


def _normalised(cells: Cells) -> pa.Array:
    encoded = _encoded(cells)
    text = strings(Cells(encoded.dictionary), MISSING)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring(_composed(text), "\u00a0", " ")
        text = pc.replace_substring(text, "\u2019", "'")
    if matches(text, r"(?i)true|false|-?\d+\.0+").any():
        text = pc.replace_substring_regex(text, r"^(-?\d+)\.0+$", r"\1")
        text = pc.if_else(matches(text, "(?i)true|false"), pc.ascii_lower(text), text)
    return cells.values if text.equals(encoded.dictionary) else text.take(encoded.indices)


def _composed(text: pa.Array) -> pa.Array:
    """Join letters and their accents. Before version 26, Arrow's own NFC parts them instead."""
    foreign = pc.invert(pc.string_is_ascii(text)).fill_null(False)
    words = [unicodedata.normalize("NFC", word) for word in text.filter(foreign).to_pylist()]
    return pc.replace_with_mask(text, foreign, pa.array(words, text.type))


def _are_mostly_distinct(words: pa.Array, cells: int) -> bool:
    """Whether values repeat too rarely to be categories."""
    share = len(words) / max(1, cells)
    spaces = pc.mean(pc.count_substring(words, " ")).as_py() or 0
    if share > 0.9:
        return len(words) >= 10
    if share > 0.5:
        return len(words) > 100 or (len(words) >= 10 and spaces >= 3)
    return len(words) > 50 and spaces >= 5

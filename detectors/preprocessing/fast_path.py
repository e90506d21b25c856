"""Prepares rows that need no reading: numbers and known categories under the model's own names.

The reader takes milliseconds for one row, and scoring it takes microseconds. Whatever could need
a guess, a warning or an error is left to the reader.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.preprocessing.cells import ABSENT, hash_texts
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.table import Expected, training_reading

_NUMBER_TYPES = {float, int, np.float64, np.int64, type(None)}
_ARROW_NUMBERS = {pa.float64(), pa.float32(), pa.int64(), pa.int32()}


class FastPreparer:
    def __init__(self, preprocessing: Preprocessing, expected: Expected) -> None:
        self._preprocessing, types = preprocessing, expected.types
        self._numbers = [column.name for column in preprocessing.numbers]
        self._booleans = [name for name in self._numbers if types[name] == "boolean"]
        self._codes = {
            column.name: {category: code for code, category in enumerate(column.counts)}
            for column in preprocessing.categories
        }
        self._required = set(expected.required)
        self._allowed = {name for name, kind in types.items() if kind != "datetime"}
        self._allowed -= set(training_reading(expected).qualities)
        if cells := {column.name: place for place, column in enumerate(preprocessing.cells)}:
            self._number_cells = [cells[name] for name in self._numbers]
            self._category_cells = [(cells[n], hash_texts([*of])) for n, of in self._codes.items()]
        self._by_width = {len(n): self._places(n) for n in (expected.required, list(types))}

    def prepare(self, source: object) -> Series | None:
        """Prepare the rows, or return None if the source needs the reader."""
        if type(source) is np.ndarray:
            return self._from_array(source)
        if type(source) is pd.DataFrame:
            return self._from_frame(source)
        if type(source) is pa.Table:
            return self._from_arrow(source)
        records = [source] if type(source) is dict else source
        return self._from_records(records) if type(records) is list and records else None

    def _join(self, numbers: Floats, codes: Sequence[Indices]) -> Series:
        rows, columns = self._preprocessing.join(numbers, codes), self._preprocessing.cells
        if not columns:
            return Series.unordered(rows)
        cells = np.full((len(rows), len(columns) + 1), ABSENT)
        cells[:, self._number_cells] = np.where(np.isfinite(numbers), numbers, np.nan)
        for (place, hashes), own in zip(self._category_cells, codes, strict=True):
            cells[:, place] = hashes[own]
        return Series.unordered(rows, cells)

    def _places(self, names: Iterable[Any]) -> slice | Indices | None:
        """Find the model's columns in a matrix with these names, if it reads only numbers."""
        names = list(names)
        if self._codes or self._booleans or not self._accepts(set(names)):
            return None
        if names == self._numbers:
            return slice(None)
        places = {name: place for place, name in enumerate(names)}
        return np.array([places[n] for n in self._numbers]) if len(places) == len(names) else None

    def _accepts(self, names: Any) -> bool:
        return bool(self._required <= names <= self._allowed)

    def _from_array(self, array: np.ndarray) -> Series | None:
        if array.ndim == 1 and len(self._required) > 1:
            array = array[None]
        places = self._by_width.get(array.shape[1]) if array.ndim == 2 else None
        return self._from_matrix(array, places)

    def _from_frame(self, frame: pd.DataFrame) -> Series | None:
        if frame.index.name is not None or frame.index.dtype.kind not in "iu":
            return None
        places = self._places(frame.columns.tolist())
        # Before the conversion, which for a frame with text would copy every cell into an object.
        if places is None or frame.iloc[:0].to_numpy().dtype.kind not in "fiu":
            return None
        return self._from_matrix(frame.to_numpy(), places)

    def _from_arrow(self, table: pa.Table) -> Series | None:
        places = self._places(table.column_names)
        if places is None or not _ARROW_NUMBERS.issuperset(table.schema.types):
            return None
        return self._from_matrix(np.column_stack([c.to_numpy() for c in table.columns]), places)

    def _from_matrix(self, matrix: np.ndarray, places: slice | Indices | None) -> Series | None:
        if places is None or matrix.dtype.kind not in "fiu" or not len(matrix):
            return None
        return self._join(matrix[:, places].astype(np.float64, copy=False), ())

    def _from_records(self, records: list[Any]) -> Series | None:
        if not all(type(record) is dict and self._accepts(record.keys()) for record in records):
            return None
        if any(type(record[name]) is not bool for record in records for name in self._booleans):
            return None
        cells = [record[name] for record in records for name in self._numbers]
        others = sum(type(cell) not in _NUMBER_TYPES for cell in cells)
        if others > len(self._booleans) * len(records):
            return None
        try:
            numbers = np.array(cells, dtype=np.float64).reshape(len(records), -1)
            codes = [np.array([of[r[name]] for r in records]) for name, of in self._codes.items()]
        except (KeyError, TypeError, OverflowError):
            return None
        return self._join(numbers, codes)

"""Finds the rows of a large file that repeat an earlier one. Their keys wait on the disk."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.core.spill import Spill
from uoms.detectors.arrays import Flags, Indices
from uoms.detectors.model.batch_warnings import DUPLICATES_NAMED
from uoms.detectors.preprocessing.series import Hashes

_BINS = 128
_PARTS_AT_ONCE = 256
_KEY = np.dtype([("hash", np.uint64), ("row", np.int64)])
_COPY = np.dtype([("row", np.int64), ("term", np.int8), ("first", np.int64)])

_Records = NDArray[Any]


class DuplicateSearch(AbstractContextManager["DuplicateSearch"]):
    """Add every piece in order, then `finish`, and then ask about each."""

    def __init__(self) -> None:
        self._keys, self._copies = Spill[_Records](), Spill[_Records]()
        self._starts: list[int] = []
        self._terms = 0

    def add(self, rows: Indices, keys: list[tuple[Hashes, Flags]]) -> None:
        self._starts += rows[:1].tolist()
        self._terms = len(keys)
        for term, (hashes, known) in enumerate(keys):
            records = np.empty(int(known.sum()), _KEY)
            records["hash"], records["row"] = hashes[known], rows[known]
            bins = (records["hash"] >> np.uint64(32)).astype(np.intp) % _BINS
            _add_by_bin(self._keys, records, term * _BINS + bins)

    def finish(self) -> None:
        for number in range(self._terms * _BINS):
            parts, firsts = self._keys.read(number), np.empty(0, _KEY)
            # A key that all rows share fills one bin, which is why that too is read in parts.
            while some := list(islice(parts, _PARTS_AT_ONCE)):
                every = np.concatenate([firsts, *some])
                _, places, which = np.unique(every["hash"], return_index=True, return_inverse=True)
                firsts, repeats = every[places], places[which] != np.arange(len(every))
                copies = np.empty(int(repeats.sum()), _COPY)
                copies["row"], copies["first"] = (
                    every["row"][repeats],
                    firsts["row"][which[repeats]],
                )
                copies["term"] = number // _BINS
                _add_by_bin(self._copies, copies, self._piece_of(copies["row"]))

    def earlier(self, rows: Indices) -> pd.Series:
        """Give the first like of each copy among a piece's rows, by the copy's row."""
        return self._of_piece(int(self._piece_of(rows[:1])[0]) if len(rows) else -1)

    def count(self) -> int:
        return sum(len(self._of_piece(piece)) for piece in range(len(self._starts)))

    def first_pairs(self) -> list[tuple[int, int]]:
        def pairs() -> Iterator[tuple[int, int]]:
            for piece in range(len(self._starts)):
                yield from self._of_piece(piece).items()

        return list(islice(pairs(), DUPLICATES_NAMED))

    def _piece_of(self, rows: Indices) -> Indices:
        return np.searchsorted(self._starts, rows, "right") - 1

    def _of_piece(self, piece: int) -> pd.Series:
        copies = np.sort(np.concatenate([np.empty(0, _COPY), *self._copies.read(piece)]))
        rows, places = np.unique(copies["row"], return_index=True)
        return pd.Series(copies["first"][places], rows, "Int64")

    def __exit__(self, *exception: object) -> None:
        self._keys.__exit__()
        self._copies.__exit__()


def _add_by_bin(spill: Spill[_Records], records: _Records, bins: Indices) -> None:
    order = np.argsort(bins, kind="stable")
    numbers, firsts = np.unique(bins[order], return_index=True)
    for number, part in zip(numbers.tolist(), np.split(records[order], firsts[1:]), strict=False):
        spill.add(part, number)

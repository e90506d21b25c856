"""What the terms read: a table's columns, and what is derived from one or two of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.preprocessing.cells import ABSENT, scramble
from uoms.detectors.preprocessing.series import Hashes

HOUR_SECONDS, DAY_SECONDS = 3600, 86_400
HOURS_IN_PART = 3
LAST_DAY = 31

_LARGEST = 1e150
"""Numbers are cut to this size, so that their squares and products stay finite."""
_NOISE_BITS = 10


class Kind(IntEnum):
    """Stored models hold these values."""

    WHOLE = 0
    VALUE = 1
    INTERVAL = 2
    PRODUCT = 3
    BOTH = 4
    FILLED = 5
    SIGN = 6
    ORDER = 7
    HOUR = 8
    PART_OF_DAY = 9
    WEEKDAY = 10
    DAY_OF_MONTH = 11


class Variable(NamedTuple):
    """`first` and `second` are places among the cells' columns. An interval is first − second."""

    kind: int
    first: int = -1
    second: int = -1

    @property
    def columns(self) -> list[int]:
        return [place for place in (self.first, self.second) if place >= 0]

    @property
    def key(self) -> str:
        return ".".join(str(int(part)) for part in self)


WHOLE = Variable(Kind.WHOLE)
"""Puts all the rows in one group."""


def _day_of_month(seconds: Floats, _: Floats) -> Floats:
    """A month's last day is the 31st, whatever its length."""
    days = np.nan_to_num(seconds // DAY_SECONDS).astype("M8[D]")
    months = days.astype("M8[M]")
    day = np.where((days + 1).astype("M8[M]") > months, LAST_DAY, (days - months).astype(int) + 1)
    return np.asarray(day + 0 * seconds)


def _both(first: Floats, second: Floats) -> Floats:
    hashes = (hash_columns([first, second], len(first)) >> np.uint64(12)).astype(np.float64)
    return np.where(np.isnan(first + second), np.nan, hashes)


_DERIVED: dict[int, Callable[[Floats, Floats], Floats]] = {
    Kind.INTERVAL: lambda first, second: (first - second) / DAY_SECONDS,
    Kind.PRODUCT: lambda first, second: (first * second).clip(-_LARGEST, _LARGEST),
    Kind.BOTH: _both,
    Kind.SIGN: lambda first, _: np.sign(first),
    Kind.ORDER: lambda first, second: np.minimum(np.sign(first - second), 0),
    Kind.HOUR: lambda first, _: np.floor(first / HOUR_SECONDS) % 24,
    Kind.PART_OF_DAY: lambda first, _: np.floor(first / HOUR_SECONDS) % 24 // HOURS_IN_PART,
    Kind.WEEKDAY: lambda first, _: (np.floor(first / DAY_SECONDS) + 3) % 7,
    Kind.DAY_OF_MONTH: _day_of_month,
}


def hash_columns(columns: Iterable[Floats], count: int) -> Hashes:
    """Hash each row. A fraction's last bits do not count, as they differ from format to format."""
    hashes = np.zeros(count, np.uint64)
    for values in columns:
        bits = np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
        rounded = (bits + np.uint64(1 << _NOISE_BITS - 1)) >> _NOISE_BITS << _NOISE_BITS
        hashes = scramble(hashes + np.where(np.abs(values) < 2**40, rounded, bits))
    return hashes


def find(keys: NDArray[Any], wanted: NDArray[Any]) -> Indices:
    """Give each one's place among the sorted keys, or the place after them if it is not there."""
    if not len(keys):
        return np.zeros(len(wanted), np.intp)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, len(keys))


class Batch:
    """Some rows' cells. Each variable is worked out once, and is NaN where it cannot be known."""

    def __init__(
        self,
        cells: Floats,
        levels: Mapping[Variable, Floats] | None = None,
        features: Sequence[int] = (),
        learned: Hashes | None = None,
    ) -> None:
        """`learned` has the sorted `prints` of the training rows. Without it, these are they."""
        self.cells, self._features, self._learned = np.ascontiguousarray(cells.T), features, learned
        self._levels = dict(levels or {})
        self._values: dict[Variable, Floats] = {}
        self._codes: dict[Variable, Indices] = {}

    def __len__(self) -> int:
        return int(self.cells.shape[1])

    def like(self, cells: Floats) -> "Batch":
        """Make a batch of other training rows."""
        return Batch(cells, features=self._features)

    def head(self, count: int) -> "Batch":
        return self if count >= len(self) else self.like(self.cells[:, :count].T)

    def column(self, place: int) -> Floats:
        return self.values(Variable(Kind.VALUE, place))

    def values(self, variable: Variable) -> Floats:
        if variable not in self._values:
            self._values[variable] = self._derive(*variable)
        return self._values[variable]

    def _derive(self, kind: int, first: int, second: int) -> Floats:
        if kind == Kind.WHOLE:
            return np.zeros(len(self))
        cells = self.cells[first]
        if kind == Kind.VALUE:
            return np.where(cells == ABSENT, np.nan, cells.clip(-_LARGEST, _LARGEST))
        if kind == Kind.FILLED:
            return np.where(cells == ABSENT, np.nan, ~np.isnan(cells))
        return _DERIVED[kind](self.column(first), self.column(first if second < 0 else second))

    def levels(self, variable: Variable) -> Floats:
        """List the distinct values that the training rows have, sorted."""
        if variable not in self._levels:
            values = self.values(variable)
            self._levels[variable] = np.unique(values[~np.isnan(values)])
        return self._levels[variable]

    def codes(self, variable: Variable) -> Indices:
        """Give each row's place among the levels. An unseen or unknown value comes after them."""
        if variable not in self._codes:
            self._codes[variable] = find(self.levels(variable), self.values(variable))
        return self._codes[variable]

    def counts(self, variable: Variable) -> Indices:
        """Count the rows of each level, and add a 0 for the unseen one."""
        counts = np.bincount(self.codes(variable), minlength=len(self.levels(variable)) + 1)
        counts[-1] = 0
        return counts

    def hash(self, places: Iterable[int]) -> Hashes:
        return hash_columns((self.cells[place] for place in places), len(self))

    @cached_property
    def prints(self) -> Hashes:
        return self.hash(self._features)

    @cached_property
    def trained_on(self) -> Flags:
        """Mark the rows that were learned from. Such a row is judged by the other rows alone."""
        if self._learned is None:
            return np.ones(len(self), np.bool_)
        return find(self._learned, self.prints) < len(self._learned)

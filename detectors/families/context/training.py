"""The rows that a detector of context learns from, and which of their columns can serve as what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.families.context.variables import Batch, Kind, Variable
from uoms.detectors.preprocessing.cells import CellColumn, CellKind
from uoms.table_io.base.names import words

SEARCHED_ROWS = 20_000
MAX_GROUPS, MAX_NUMBERS, MAX_DATES = 24, 32, 6
"""The budget of the search for pairs of columns: it reads so many rows, and so many of each."""

_FEW_VALUES, _FEW_WHOLE_VALUES = 12, 24
_ROWS_PER_CODE = 4
_CODE_WORDS = {"account", "branch", "center", "centre", "code", "id", "no", "nr", "store", "zip"}
_TIED_DATES = 0.5
"""Two dates make an interval if it varies less than this share of what they do themselves."""


def spread_of(values: Floats) -> float:
    """Give the width of the middle 80% of the known values."""
    known = values[~np.isnan(values)]
    return float(np.ptp(np.quantile(known, [0.1, 0.9]))) if len(known) else 0.0


@dataclass(frozen=True)
class Training:
    batch: Batch
    """A random sample of the rows, in a random order."""
    every: Floats
    """The cells of all the rows."""
    columns: Sequence[CellColumn]
    sides: Mapping[int, int]
    """For a column with a `direction`, 1 if only its high values matter, or −1."""
    notes: list[str]

    @cached_property
    def searched(self) -> Batch:
        return self.batch.head(SEARCHED_ROWS)

    def places(self, *kinds: CellKind) -> list[int]:
        return [place for place, column in enumerate(self.columns) if column.kind in kinds]

    def _first(self, variables: list[Variable], most: int, what: str) -> list[Variable]:
        if len(variables) > most:
            self.notes.append(f"searched {most} of the {len(variables)} columns of {what}")
        return variables[:most]

    def distinct(self, variable: Variable) -> int:
        return len(self.searched.levels(variable))

    @cached_property
    def numbers(self) -> list[Variable]:
        """The columns of measurements, those with the most values first."""
        every = [Variable(Kind.VALUE, place) for place in self.places("number")]
        varied = [each for each in every if self.distinct(each) > 2]
        kept = self._first(sorted(varied, key=self.distinct, reverse=True), MAX_NUMBERS, "numbers")
        return sorted(kept)

    @cached_property
    def dates(self) -> list[Variable]:
        every = [Variable(Kind.VALUE, place) for place in self.places("date")]
        return self._first([each for each in every if self.distinct(each) > 1], MAX_DATES, "dates")

    @cached_property
    def intervals(self) -> list[Variable]:
        """The intervals between dates that belong together, from the earlier to the later."""
        found, batch = [], self.searched
        for first, second in combinations(self.dates, 2):
            seconds = batch.values(second) - batch.values(first)
            if len(known := seconds[~np.isnan(seconds)]) < _FEW_VALUES:
                continue
            later = np.mean(known > 0) >= np.mean(known < 0)
            own = min(spread_of(batch.values(each)) for each in (first, second))
            ordered = min(np.mean(known > 0), np.mean(known < 0)) < 0.05
            if ordered or spread_of(known) < _TIED_DATES * own:
                ends = (second, first) if later else (first, second)
                found.append(Variable(Kind.INTERVAL, ends[0].first, ends[1].first))
        return found

    @cached_property
    def peers(self) -> list[Variable]:
        named = [place for place, column in enumerate(self.columns) if column.peer]
        both = [Variable(Kind.BOTH, *named[:2])] if len(named) > 1 else []
        return [Variable(Kind.VALUE, place) for place in named] + both

    @cached_property
    def categories(self) -> list[Variable]:
        return [Variable(Kind.VALUE, place) for place in self.places("category", "boolean")]

    @cached_property
    def groups(self) -> list[Variable]:
        """What parts the rows into groups: the peers, categories, then numbers like codes."""
        numbers = [Variable(Kind.VALUE, p) for p in self.places("number") if p not in self.sides]
        codes = sorted(filter(self._may_be_codes, numbers), key=self.distinct)
        found = [each for each in self.categories if self.distinct(each) > 1] + codes
        found = [each for each in found if each not in self.peers]
        return self.peers + self._first(found, MAX_GROUPS, "groups")

    def _may_be_codes(self, number: Variable) -> bool:
        """Whether it has few values, or whole ones that are named or written like accounts."""
        levels = self.searched.levels(number)
        whole = (levels == np.floor(levels)).all()
        if not 1 < len(levels) <= len(self.searched) / _ROWS_PER_CODE:
            return False
        named = not _CODE_WORDS.isdisjoint(words(self.columns[number.first].name)[-1:])
        alike = levels[0] >= 1000 and len({len(f"{end:.0f}") for end in levels[[0, -1]]}) == 1
        return bool(
            len(levels) <= _FEW_VALUES
            or (whole and (named or alike or len(levels) <= _FEW_WHOLE_VALUES))
        )

    def changes_with_time(self, variable: Variable) -> bool:
        """Whether later rows will bring new levels, as a column of months or of campaigns does."""
        if not self.dates:
            return False
        batch = self.searched
        times, codes = batch.values(self.dates[0]), batch.codes(variable)
        known = ~np.isnan(times + batch.values(variable))
        if len(codes := codes[known][np.argsort(times[known], kind="stable")]) < _FEW_VALUES:
            return False
        counts, early = np.bincount(codes), 4 * len(codes) // 5
        new = (np.bincount(codes[:early], minlength=len(counts)) == 0) & (counts > 2)
        places = np.linspace(-1, 1, len(codes))
        explained = np.sum(np.bincount(codes, places)[counts > 2] ** 2 / counts[counts > 2])
        return bool(new[codes[early:]].mean() > 0.1 or explained > 0.6 * (places @ places))

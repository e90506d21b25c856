"""Dates that are odd by their hour, their weekday, their range, or the interval to another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.base.reason import Reason
from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.counts import Pair, Rarity, telling_pairs
from uoms.detectors.families.context.group_search import group_terms
from uoms.detectors.families.context.regression import Regression
from uoms.detectors.families.context.tails import fit_tail, surprise
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training, spread_of
from uoms.detectors.families.context.variables import DAY_SECONDS, Batch, Kind, Variable, find
from uoms.detectors.families.context.wording import RowWords, show_day
from uoms.detectors.preprocessing.cells import CellColumn
from uoms.detectors.preprocessing.series import Hashes

MAX_PAIRS = 16

_LEAST_DAYS = {Kind.HOUR: 2, Kind.WEEKDAY: 12, Kind.DAY_OF_MONTH: 75}
"""Most dates must span so many days, or the levels that they lack may only be yet to come."""
_EARLIER_DAYS, _LATER_DAYS = 180, 5 * 365
_TRIMMED = 0.02


@dataclass(frozen=True)
class DateRange(Term):
    """Judges how far a date lies outside the range of most.

    New rows are later than the training rows as a matter of course, and may be earlier. So they
    get at least half a year of slack before that range, and five years after it.
    """

    ends: Floats
    unit: float
    tail: Floats
    outside: Hashes
    """The sorted prints of the uploaded rows that lie outside it."""

    @classmethod
    def fit(cls, training: Training, date: Variable) -> Self:
        seconds = training.batch.values(date)
        ends = np.nanquantile(seconds, [_TRIMMED, 0.1, 0.9, 1 - _TRIMMED])
        unit = max(np.diff(ends)[[0, 2]].max() / 2, np.ptp(ends) / 25, DAY_SECONDS)
        beyond = np.maximum(ends[0] - seconds, seconds - ends[-1]) / unit
        every = training.every[:, date.first]
        outside = training.batch.like(
            training.every[(every < ends[0] - unit) | (every > ends[-1] + unit)]
        )
        return cls(
            date,
            ends[[0, -1]],
            unit,
            fit_tail(beyond, logarithmic=False),
            np.unique(outside.prints),
        )

    @property
    def precedence(self) -> float:
        return 4.0

    def surprise(self, batch: Batch) -> Floats:
        (first, last), seconds = self.ends, batch.values(self.target)
        new = find(self.outside, batch.prints) == len(self.outside)
        earlier = first - new * max(_EARLIER_DAYS * DAY_SECONDS, last - first) - seconds
        later = seconds - last - new * max(_LATER_DAYS * DAY_SECONDS, last - first)
        return surprise(np.maximum(earlier, later) / self.unit, self.tail)

    def reason(self, row: Batch, words: RowWords, place: int) -> Reason:
        return words.reason(place, " to ".join(map(show_day, self.ends)), None)


class DatePatterns(ContextDetector[ContextParams]):
    """Learns each date's usual hours, weekdays and range, and the usual interval between two dates.

    It learns them for the whole table and for groups, and finds nothing in rows without dates.
    Departures from PyOD: none, since it has no such detector.
    """

    family = "DatePatterns"
    term_types = (Rarity, Pair, Regression, DateRange)

    @classmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        return any(column.kind == "date" for column in columns)

    def _find_terms(self, training: Training) -> Iterable[Term]:
        parts = []
        for date in training.dates:
            yield DateRange.fit(training, date)
            days = spread_of(training.batch.values(date)) / DAY_SECONDS
            for kind, least in _LEAST_DAYS.items():
                part = Variable(kind, date.first)
                if days >= least and (kind != Kind.HOUR or training.distinct(part) > 1):
                    yield Rarity.fit(training, part)
                    parts.append(
                        Variable(Kind.PART_OF_DAY if kind == Kind.HOUR else kind, date.first)
                    )
        for interval in training.intervals:
            yield Rarity.fit(training, interval._replace(kind=Kind.ORDER))
            yield from group_terms(training, interval)
        groups = [each for each in training.groups if not training.changes_with_time(each)]
        yield from telling_pairs(training, list(product(parts, groups)), MAX_PAIRS)

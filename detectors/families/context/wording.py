"""Variables and their values, in the words of a reason."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Indices
from uoms.detectors.base.reason import Reason, Value, plain_value, show, state
from uoms.detectors.families.context.variables import (
    DAY_SECONDS,
    HOURS_IN_PART,
    LAST_DAY,
    Kind,
    Variable,
)
from uoms.detectors.preprocessing.cells import CellColumn

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MOST_LISTED = 3
_USUAL_SHARE = 0.9


def show_day(seconds: float) -> str:
    return str(np.datetime64(int(seconds // DAY_SECONDS), "D"))


@dataclass(frozen=True)
class RowWords:
    columns: Sequence[CellColumn]
    cells: Mapping[str, Any]
    """The row, as it is in the table."""
    categories: Mapping[float, str]
    """The training rows' categories, by their hashes."""
    name_row: Callable[[int, Sequence[int]], str]
    """Names an uploaded row by its number, and the columns in which it equals this one."""

    def name(self, place: int) -> str:
        return self.columns[place].name

    def value(self, place: int) -> Value:
        column = self.columns[place]
        return plain_value(self.cells.get(column.name), boolean=column.kind == "boolean")

    def reason(self, place: int, expected: str, context: str | None, shown: str = "") -> Reason:
        return Reason.of(self.name(place), self.value(place), expected, context, shown)

    def mismatch(self, place: int, other: Variable, level: float, usual: str) -> Reason:
        """Explain a group by another column, whose level it seldom has."""
        name, value, context = self.name(place), self.value(place), self.group(other, level)
        sentence = f"{name} is {show(value, name=True)}, which seldom goes with {context}; "
        sentence += f"its {self.name(other.first)} is usually {usual}"
        expected = f"one that goes with {context}"
        return Reason(
            column=name, value=value, expected=expected, context=context, sentence=sentence
        )

    def stated(self, variable: Variable, place: int, level: float) -> str:
        """State the row's cell, and its level if that is not plain from the cell."""
        plain = variable.kind in (Kind.VALUE, Kind.FILLED, Kind.SIGN, Kind.HOUR, Kind.PART_OF_DAY)
        told = "" if plain else f", {self.level(variable, level, place)}"
        return state(self.name(place), self.value(place)) + told

    def amounts(self, variable: Variable, value: float) -> str:
        """Name the row's numbers that make a predictor, as in "quantity 3"."""
        if variable.kind == Kind.INTERVAL:
            later, earlier = map(self.name, variable.columns)
            return f"{_days(value, value)} from {earlier} to {later}"
        return " and ".join(f"{self.name(p)} {show(self.value(p))}" for p in variable.columns)

    def formula(self, predictors: list[Variable], weights: Floats, *, product: bool) -> str:
        """Write a plain sum or product in brackets. Any other gives nothing."""
        if not len(weights) or (np.abs(weights) != 1).any() or weights.max() < 0:
            return ""
        signs, parts = {1: " × ", -1: " / "} if product else {1: " + ", -1: " − "}, []
        for place in np.argsort(-weights, kind="stable"):
            each = predictors[place]
            names = [self.name(column) for column in each.columns]
            name = f"({' − '.join(names)})" if each.kind == Kind.INTERVAL else " × ".join(names)
            parts += [signs[weights[place]], name]
        return f" ({''.join(parts[1:])})"

    def interval(
        self, variable: Variable, place: int, days: float, low: float, high: float
    ) -> tuple[str, str]:
        """State an interval from the side of one of its dates, and its usual range likewise."""
        first = place == variable.first
        other = self.name(variable.second if first else variable.first)
        usual, unusual = ("after", "before") if first else ("before", "after")
        gap = max(low - days, days - high)
        own = f"{_days(abs(days), abs(days), gap)} {usual if days >= 0 else unusual} {other}"
        stated = state(self.name(place), self.value(place))
        return f"{stated}, {own}", f"{_days(low, high, gap)} {usual}"

    def group(self, variable: Variable, level: float) -> str:
        """Name the row's own group, as in "vendor Corner Taxi"."""
        if variable.kind in (Kind.VALUE, Kind.BOTH):
            each = (f"{self.name(p)} {show(self.value(p), name=True)}" for p in variable.columns)
            return " and ".join(each)
        return f"{self.name(variable.first)} {self.level(variable, level, variable.first)}"

    def level(self, variable: Variable, level: float, place: int) -> str | None:
        """Name any level of a variable, unless the model holds only its hash."""
        match variable.kind:
            case Kind.FILLED:
                return "filled" if level else "empty"
            case Kind.SIGN:
                return ("negative", "zero", "positive")[int(level) + 1]
            case Kind.ORDER if place == variable.second:
                return f"{'after' if level else 'not after'} {self.name(variable.first)}"
            case Kind.ORDER:
                return f"{'before' if level else 'not before'} {self.name(variable.second)}"
            case Kind.WEEKDAY:
                return f"on a {_WEEKDAYS[int(level)]}"
            case Kind.HOUR | Kind.PART_OF_DAY:
                return _hours(variable, level, level)
            case Kind.DAY_OF_MONTH:
                return (
                    f"on {'the last day' if level == LAST_DAY else f'day {level:.0f}'} of a month"
                )
        kind = self.columns[variable.first].kind
        if kind in ("number", "boolean") or isinstance(self.value(variable.first), int | float):
            return show(plain_value(level, boolean=kind == "boolean"), name=True)
        return show(self.categories[level]) if level in self.categories else None

    def usual(
        self, variable: Variable, place: int, levels: Floats, counts: Floats | Indices
    ) -> str:
        """Name the levels that most rows have. `levels` are sorted."""
        if not len(levels):
            return "another value"
        order = np.argsort(-counts, kind="stable")
        if variable.kind in (Kind.WEEKDAY, Kind.HOUR, Kind.PART_OF_DAY):
            return _usual_times(variable, levels[counts >= counts.max() / 10])
        needed = int(np.searchsorted(counts[order].cumsum(), _USUAL_SHARE * counts.sum())) + 1
        listed = levels[order[: needed if needed <= _MOST_LISTED + 1 else _MOST_LISTED]]
        names = [self.level(variable, level, place) for level in listed]
        if None in names:
            return "another value" if needed == 1 else f"one of {needed:,} other values"
        others = [f"one of {needed - len(names):,} others"] if needed > len(names) else []
        *first, last = *map(str, names), *others
        return f"{', '.join(first)} or {last}" if first else last


def _days(low: float, high: float, gap: float = 0) -> str:
    """Write a range of days, in hours or minutes if it is short, so finely that a `gap` shows."""
    longest = max(abs(low), abs(high))
    whole = low % 1 == high % 1 == 0
    unit, per_day = ("days", 1) if whole or longest >= 2 else ("hours", 24)
    unit, per_day = ("minutes", 1440) if not whole and longest < 0.1 else (unit, per_day)
    digits = int(longest * per_day < 10)
    while 0 < gap * per_day < 10.0**-digits:
        digits += 1
    ends = (f"{round(end * per_day, digits):,.12g}" for end in (low, high))
    shown = " to ".join(dict.fromkeys(ends))
    return f"{shown} {unit.removesuffix('s') if shown == '1' else unit}"


def _hours(variable: Variable, first: float, last: float) -> str:
    hours = HOURS_IN_PART if variable.kind == Kind.PART_OF_DAY else 1
    return f"between {first * hours:02.0f}:00 and {(last + 1) * hours:02.0f}:00"


def _usual_times(variable: Variable, levels: Floats) -> str:
    """Name runs of weekdays or of hours. One may reach over midnight, or over a weekend."""
    period = {Kind.WEEKDAY: 7, Kind.HOUR: 24}.get(Kind(variable.kind), 24 // HOURS_IN_PART)
    runs = [(run[0], run[-1]) for run in np.split(levels, np.flatnonzero(np.diff(levels) > 1) + 1)]
    if len(runs) > 1 and runs[0][0] == 0 and runs[-1][1] == period - 1:
        runs = [*runs[1:-1], (runs[-1][0], runs[0][1])]
    if variable.kind != Kind.WEEKDAY:
        return " or ".join(_hours(variable, *run) for run in runs)
    days = (" to ".join(dict.fromkeys(_WEEKDAYS[int(day)] for day in run)) for run in runs)
    return f"on a {' or '.join(days)}"

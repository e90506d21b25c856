"""The reasons for rows' scores, from the columns that drive them."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.core.digits import brief
from uoms.detectors.arrays import Indices, blocks
from uoms.detectors.base.reason import Reason, Value, plain_value, show, show_range, state
from uoms.detectors.model.context_reasons import ContextExplainer
from uoms.detectors.model.drivers import Driver, ScoreDrops, find_drivers, score_drops
from uoms.detectors.model.findings import FAULT_WORDS
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import LineOf
from uoms.detectors.preprocessing.baseline.sensor import Decomposed
from uoms.detectors.preprocessing.encoding import CategoryColumn, NumberColumn
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.sensor_checks import FaultKind

_DRIVER_CELLS, _LEAST_CELLS = 1 << 22, 1 << 10
_LEAST_SHARE = 0.15
"""A column after the first is a reason only if it has this much of the score's fall."""


class Expected(NamedTuple):
    """What a sensor read, and what its baseline gave."""

    actual: float
    expected: float
    rate: bool


class Explanation(NamedTuple):
    drivers: list[Driver]
    reasons: list[Reason]


class Explainer:
    """Explains a model's scores of some lines, by their positions among the prepared rows."""

    def __init__(
        self,
        model: FittedModel,
        lines: pd.DataFrame,
        prepared: PreparedRows,
        line_of: LineOf = lambda _: None,
        named: pd.DataFrame | None = None,
    ) -> None:
        """If the lines are a piece of a batch, `named` has the batch's that a reason can name."""
        self._model, self._lines, self._prepared = model, lines, prepared
        preprocessing = model.manifest.preprocessing
        self._numbers = {column.name: column for column in preprocessing.numbers}
        self._categories = {column.name: column for column in preprocessing.categories}
        self._baselines = {each.sensor: each for each in preprocessing.baselines}
        named = lines if named is None else named
        self._in_context = (
            ContextExplainer(model, named, prepared, line_of) if model.context else None
        )
        self._decomposed = cache(self._decompose)

    def explain(self, positions: Indices) -> list[Explanation]:
        return [found for part in self._parts(positions) for found in self._explain(part)]

    def score_drops(self, positions: Indices) -> ScoreDrops:
        each = [score_drops(self._model, self._prepared.series, p) for p in self._parts(positions)]
        return ScoreDrops(*map(np.concatenate, zip(*each, strict=True)))

    def _parts(self, positions: Indices) -> Iterator[Indices]:
        cells = (sum(self._model.reach) + 1) * self._prepared.series.rows.shape[1]
        for part in blocks(len(positions), max(cells, _LEAST_CELLS), _DRIVER_CELLS):
            yield positions[part]

    def _explain(self, positions: Indices) -> list[Explanation]:
        records = self._lines.iloc[self._prepared.lines[positions]].to_dict("records")
        found = self._in_context.explain(positions, records) if self._in_context else {}
        rest = [index for index in range(len(positions)) if index not in found]
        drivers = find_drivers(self._model, self._prepared.series, positions[rest]) if rest else []
        for index, own in zip(rest, drivers, strict=True):
            position, record = positions[index], records[index]
            reasons = list(self._faults(position, record))
            named = {reason.column for reason in reasons}
            strong = [d.column for d in own if d is own[0] or d.share >= _LEAST_SHARE]
            reasons += [self._of_column(c, record[c], position) for c in strong if c not in named]
            found[index] = own, reasons
        return [Explanation(*found[index]) for index in range(len(positions))]

    def expected(self, sensor: str, position: int) -> Expected | None:
        """Give a sensor's reading beside its baseline, if it has both."""
        if sensor not in self._baselines:
            return None
        entry = self._prepared.places[position]
        actual, expected = (float(each[entry]) for each in self._decomposed(sensor)[:2])
        known = np.isfinite([actual, expected]).all()
        return Expected(actual, expected, self._baselines[sensor].counter) if known else None

    def _decompose(self, sensor: str) -> Decomposed:
        assert self._prepared.log is not None
        return self._prepared.log.decompose(self._baselines[sensor])

    def _faults(self, position: int, record: dict[str, object]) -> Iterator[Reason]:
        entry = self._prepared.places[position]
        for sensor, kind, first, last in self._prepared.faults:
            if first <= entry <= last:
                yield fault_reason(sensor, kind, plain_value(record[sensor]), last - first + 1)

    def _of_column(self, name: str, cell: object, position: int) -> Reason:
        if name in self._categories:
            return _of_category(self._categories[name], plain_value(cell))
        column = self._numbers[name]
        value = plain_value(cell, boolean=column.boolean)
        if column.boolean:
            return Reason.of(name, value, show(bool(column.fill)))
        if name not in self._baselines:
            return self._of_number(column, value)
        if (found := self.expected(name, position)) is None:
            return _in_company(name, value, "close to its baseline", series=True)
        half = 0.0 if self._baselines[name].logs else float(np.ptp(column.usual or 0)) / 2
        ends = found.expected - half, found.expected + half
        about = show(plain_value(float(brief(found.expected, [found.actual]))), beside=found[:2])
        expected = show_range(*ends, found.actual) if half else f"about {about}"
        if abs(found.actual - found.expected) <= half:
            return _in_company(name, value, expected, ends, series=True)
        rise = f"{name} rises by {show(plain_value(found.actual), beside=ends)} a step"
        shown = rise if found.rate else state(name, value, ends)
        return Reason.of(name, value, expected, "this time", shown)

    def _of_number(self, column: NumberColumn, value: Value) -> Reason:
        low, high = ends = column.usual or (column.low, column.high)
        expected = show_range(low, high, value)
        if column.usual is None:
            expected = f"about {show(plain_value(column.fill), beside=ends)}, and from {expected}"
        elif isinstance(value, int | float) and low <= value <= high:
            series = self._model.manifest.timeline is not None
            return _in_company(column.name, value, expected, ends, series=series)
        return Reason.of(column.name, value, expected, shown=state(column.name, value, ends))


def fault_reason(sensor: str, kind: FaultKind, value: Value = None, steps: int = 0) -> Reason:
    return Reason(
        column=sensor,
        value=value,
        expected="a reading" if kind == "missing" else "a reading that changes",
        sentence=f"{sensor} {FAULT_WORDS[kind]}{f' for {steps:,} steps' if steps else ''}",
    )


def _in_company(
    name: str, value: Value, expected: str, ends: Sequence[float] = (), *, series: bool
) -> Reason:
    company = "the rows around it" if series else "the row's other values"
    alone = "" if value is None else f"usual in itself ({expected}), but "
    sentence = f"{state(name, value, ends)}, which is {alone}odd beside {company}"
    return Reason(column=name, value=value, expected=expected, context=company, sentence=sentence)


def _of_category(column: CategoryColumn, value: Value) -> Reason:
    counts, total = column.counts, sum(column.counts.values())
    commonest = max(counts, key=counts.__getitem__)
    if value in (commonest, None):
        return _in_company(column.name, value, show(commonest), series=False)
    count = counts.get(str(value), 0)
    seen = f"as in {count:,} of {total:,} training rows" if count else "as in no training row"
    sentence = f"{state(column.name, value)}, {seen}; the commonest is {show(commonest)}"
    return Reason(column=column.name, value=value, expected=show(commonest), sentence=sentence)

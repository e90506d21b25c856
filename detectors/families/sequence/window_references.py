"""The reference windows of one size, and the standardised distances to them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uoms.core.ranges import positions_in
from uoms.detectors.arrays import (
    Flags,
    Floats,
    Indices,
    Rows,
    Scores,
    State,
    part_of,
    prefixed,
    squared_norms,
)
from uoms.detectors.base.detector import require_finite
from uoms.detectors.base.fingerprints import recognise, remember
from uoms.detectors.base.windows import moving_mean
from uoms.detectors.families.sequence.window_descriptions import shapes, statistics
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.preprocessing.series import Series

OWN_CURVES = 3
"""With more columns than this, only their pooled statistics are read."""

_NEAREST, _LEAST_SHAPE = 3, 8
_WINSORISED = 0.95
_SCALED_ROWS, _LEAST_BLOCK, _BLOCK_SIZES, _LEAST_BLOCKS = 16_384, 64, 8, 4
_UNLIKE_TRAINING = 60
"""Beyond this, a window that has its like later in the upload scores little higher."""
_LEAST_UNIT, _LEAST_MOVES = 0.02, 6
_UNITS_PER_STEP = 4
"""One reading that is off by the sensor's resolution may add no more than this."""
_FAR = 1e300
_DESCRIPTIONS = {"statistics": statistics, "shapes": shapes}


class _View(NamedTuple):
    """One description of one column's windows, or with `column` −1 of all the columns'."""

    description: str
    column: int

    @property
    def prefix(self) -> str:
        return f"{self.description}.{self.column}."

    def describe(self, rows: Rows, size: int, ends: Indices) -> Floats:
        own = rows if self.column < 0 else rows[:, self.column, None]
        return _DESCRIPTIONS[self.description](own, size, ends)


def mean_of_covering(windows: Scores, size: int) -> Scores:
    """No window ends in a stretch's first rows, so none of the next stretch is counted."""
    known = np.column_stack([np.nan_to_num(windows), ~np.isnan(windows)])
    total, count = moving_mean(np.pad(known, ((0, size - 1), (0, 0))), size).T
    return np.where(count > 0, total / np.maximum(count, 1 / size), np.nan)


class WindowReferences:
    """The references of one size. The first `trained` of them are training windows."""

    def __init__(self, size: int, state: State) -> None:
        self.size, self._state = size, state
        self._views = list(self._views_of(size, int(state["columns"])))
        self._states = [part_of(state, view.prefix) for view in self._views]
        self._references = list(map(ReferencePoints.from_state, self._states))

    @staticmethod
    def _views_of(size: int, columns: int) -> Iterator[_View]:
        if columns > 1:
            yield _View("statistics", -1)
        for column in range(columns if columns <= OWN_CURVES else 0):
            yield _View("statistics", column)
            if size >= _LEAST_SHAPE:
                yield _View("shapes", column)

    @classmethod
    def learn(cls, series: Series, size: int, training: int, most: int) -> State:
        every = np.flatnonzero(series.before >= size - 1)
        early, late = every[every < training], every[every >= training]
        early, late = _thinned(early, most), _thinned(late, 2 * most // 3)
        ends, columns = np.append(early, late), series.rows.shape[1]
        overlapping = np.intersect1d(every, positions_in(ends - size + 1, ends + size))
        state = remember(series, size, overlapping)
        state |= {"ends": ends, "trained": np.array(len(early)), "columns": np.array(columns)}
        nudged = series.rows[:training].copy()
        nudged[::size] += _resolution(nudged)
        for view in cls._views_of(size, columns):
            features = view.describe(series.rows, size, ends)
            spread = np.maximum(features[: len(early)].std(axis=0), _LEAST_UNIT)
            unit = spread if view.description == "statistics" else np.ones(len(spread))
            points = ReferencePoints.of(features / unit).to_state()
            floor = _LEAST_UNIT
            if view.column >= 0:
                moved = (view.describe(nudged, size, early) - features[: len(early)]) / unit
                floor = max(floor, np.sqrt(squared_norms(moved)).mean() / _UNITS_PER_STEP)
            state |= prefixed(view.prefix, points | {"unit": unit, "floor": np.array(floor)})
        return state

    def scales(self, usual: Series, whole: Series) -> State:
        """Learn each curve's centre and unit: against the training windows, on the `usual` rows."""
        found = self._scales_on(whole)
        if len(usual) < len(whole):
            found[:, :, 0] = self._scales_on(usual)[:, :, 0]
        return {f"{view.prefix}usual": own for view, own in zip(self._views, found, strict=True)}

    def _scales_on(self, series: Series) -> Floats:
        """The axes are the view, causal or not, the set of references, and centre or unit."""
        length = max(_LEAST_BLOCK, _BLOCK_SIZES * self.size)
        count = max(_LEAST_BLOCKS, _SCALED_ROWS // length)
        if len(series) > length * count:
            every = np.flatnonzero(series.before >= self.size - 1)
            series = series.take(series.around(_thinned(every, count), length // 2, length // 2))
        found, curves = [], self._curves(series, self._whole(series))
        for state, windows in zip(self._states, curves, strict=True):
            both = [mean_of_covering(each, self.size) for each in windows], windows
            floor = float(state["floor"])
            found.append([[_centre_and_unit(each, floor) for each in own] for own in both])
        return np.array(found)

    def _distances(self, view: int, features: Floats, known: Flags, places: Indices) -> Floats:
        """Give the mean distance to the nearest training windows, and if there are more, to any."""
        reference, ends = self._references[view], self._state["ends"]
        trained, size = int(self._state["trained"]), self.size
        parts = [slice(0, trained), *([slice(trained, None)] if len(ends) > trained else [])]
        firsts = np.searchsorted(ends, places - size + 1)
        stops = np.where(known, np.searchsorted(ends, places + size), firsts)
        nearest = np.empty((len(features), len(parts), _NEAREST))
        for block, squared in reference.squared_steps(reference.snap(features)):
            rows = np.arange(len(squared))
            overlaps = positions_in(firsts[block], stops[block])
            squared[rows.repeat(stops[block] - firsts[block]), overlaps] = _FAR
            for index, part in enumerate(parts):
                own = np.ascontiguousarray(squared[:, part])
                for rank in range(_NEAREST):
                    best = own.argmin(axis=1)
                    nearest[block, index, rank], own[rows, best] = own[rows, best], _FAR
        of_all = np.sort(nearest.reshape(len(features), -1))[:, :_NEAREST]
        both = np.array([nearest[:, 0], of_all][: len(parts)])
        return np.asarray(np.sqrt(np.maximum(both, 0)).mean(axis=2) * reference.step)

    def _whole(self, series: Series, ends: Indices | None = None) -> Indices:
        """Keep the ends of whole windows, by default among all rows."""
        whole = series.before >= self.size - 1
        return np.flatnonzero(whole) if ends is None else ends[whole[ends]]

    def _curves(self, series: Series, ends: Indices) -> Iterator[Floats]:
        """For each view, give the distances of the windows at `ends`, with NaN at other rows."""
        known, places = recognise(series, self.size, ends, self._state)
        for index, (view, state) in enumerate(zip(self._views, self._states, strict=True)):
            features = view.describe(series.rows, self.size, ends) / state["unit"]
            found = require_finite(self._distances(index, features, known, places))
            curves = np.full((len(found), len(series)), np.nan)
            curves[:, ends] = found
            yield curves

    def score(self, series: Series, ends: Indices | None = None, *, causal: bool) -> Scores:
        """Score the window that ends at each row, or only at sorted `ends`."""
        if not len(ends := self._whole(series, ends)):
            return np.full(len(series), np.nan)
        total, columns = np.zeros(len(series)), int(self._state["columns"])
        for view, state, curves in zip(
            self._views, self._states, self._curves(series, ends), strict=True
        ):
            centres, units = state["usual"][int(causal)].T[..., None]
            found = (curves - centres) / units
            if len(found) > 1:
                excess = np.maximum(found[0] - _UNLIKE_TRAINING, 0)
                found[0] = np.minimum(found[0], _UNLIKE_TRAINING) + np.log1p(excess)
            total += found.mean(axis=0) / (1 if view.column < 0 else columns)
        return total


def _thinned(ends: Indices, most: int) -> Indices:
    return ends[np.linspace(0, len(ends) - 1, min(len(ends), most)).astype(np.intp)]


def _resolution(rows: Rows) -> Floats:
    """Give the usual step of each column that seldom moves, such as a count of rare events."""
    found = np.zeros(rows.shape[1])
    for column, steps in enumerate(np.abs(np.diff(rows, axis=0)).T):
        if len(moves := steps[steps > 0]) >= _LEAST_MOVES:
            found[column] = np.quantile(moves, 0.25) * (1 - len(moves) / len(steps))
    return found


def _centre_and_unit(distances: Floats, floor: float) -> tuple[float, float]:
    """The highest are cut down first, since they may be anomalies."""
    distances = distances[~np.isnan(distances)]
    body = np.minimum(distances, np.quantile(distances, _WINSORISED))
    return float(body.mean()), float(max(body.std(), distances.std() / 20, floor))

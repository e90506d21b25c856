"""Distances to the nearest windows, at several sizes at once."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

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
    standardised,
)
from uoms.detectors.base.detector import FitContext, Requirements, UnsuitableError, require_finite
from uoms.detectors.base.fingerprints import recognise, remember
from uoms.detectors.base.series_detector import Reach, SeriesDetector, SeriesParams
from uoms.detectors.base.windows import MAX_LENGTH, floored_spread, moving_mean, rows_in
from uoms.detectors.families.sequence.window_descriptions import moving_max, shapes, statistics
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.departure import before_departure
from uoms.detectors.preprocessing.series import Series

_NEAREST, _LENGTHS_TRAINED = 3, 5
_OWN_CURVES = 3
"""With more columns than this, only their pooled statistics are read."""
_LEAST_SHAPE = 8
_WINSORISED = 0.95
_EXPLAINED, _GLARING = 2.5, 150
"""A smaller size explains a score if it has so many times that nearby, or a glaring, higher one."""
_CEILING, _LEEWAY = 10.0, 0.1
LEAST_ALARM = 11.5
"""Above the ceiling and its leeway."""
_SCALED_ROWS, _LEAST_BLOCK, _BLOCK_SIZES, _LEAST_BLOCKS = 16_384, 64, 8, 4
_UNLIKE_TRAINING = 60
"""Beyond this, a window that has its like later in the upload scores little higher."""
_LEAST_UNIT, _LEAST_MOVES = 0.02, 6
_UNITS_PER_STEP = 4
"""One reading that is off by the sensor's resolution may add no more than this."""
_FAR = 1e300
_DESCRIPTIONS = {"statistics": statistics, "shapes": shapes}


class MultiscaleParams(SeriesParams):
    sizes: tuple[Annotated[int, Field(ge=2, le=MAX_LENGTH)], ...] = Field(
        (4, 16, 64, 256),
        min_length=1,
        max_length=12,
        description="Rows in each window. A size is dropped unless five fit in the training rows.",
    )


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


class MultiscaleKNN(SeriesDetector[MultiscaleParams]):
    """The distance from a row's windows to their three nearest, at whichever size it is greatest.

    It follows DualRefKNN, an entry to TSB-AD (Liu and Paparrizos, 2024). A window is described by
    its statistics and by its shape. Its references are the training windows and, unless
    `train_rows`, `known_good` or `causal` is set, also those of the whole upload; never one that
    overlaps it. A row takes the mean of the windows that cover it. The small sizes score the
    first rows, so there is next to no warm-up.

    Departures: references and scales are fixed at the fit; a size of 4 stands in for the spike
    term; long windows count for little beside a brief fault that explains them; above three
    columns, only their pooled statistics are read.
    """

    family = "MultiscaleKNN"
    role = "many scales"
    needs = Requirements("low", max_rows=768, max_columns=128, holds_rows=True, series_only=True)
    reads_upload = True

    @cached_property
    def _sizes(self) -> list[int]:
        return list(map(int, self.state.get("sizes", sorted(self.params.sizes))))

    @property
    def looks_ahead(self) -> bool:
        return not self.params.causal

    @property
    def margin(self) -> Reach:
        if self.params.causal:
            return Reach(self._sizes[-1] - 1, 0)
        return Reach(*[sum(self._sizes) - 1] * 2)

    @property
    def reach(self) -> Reach:
        return self.margin.then(self._own_reach)

    @property
    def first_scores(self) -> Reach:
        first = self._sizes[0] - 1
        return Reach(first, 0 if self.params.causal else first).then(self._own_reach)

    def _fit_sample(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        self.state |= self._projection(series.rows.shape[1], fitting)
        training, whole = self._projected(series), self._projected(fitting.upload or series)
        rows, least = training.rows, _LENGTHS_TRAINED
        scale = np.where(np.ptp(rows, axis=0) > 0, floored_spread(rows), 0.01)
        sizes = sorted(
            {s for s in self.params.sizes if np.sum(training.before >= s - 1) > (least - 1) * s}
        )
        if not sizes:
            raise UnsuitableError(
                f"needs {least} training windows of {min(self.params.sizes)} rows"
            )
        if dropped := sorted(set(self.params.sizes) - set(sizes)):
            fitting.notes.append(f"has too few rows for windows of {', '.join(map(str, dropped))}")
        if len(training) > self.needs.max_rows:
            fitting.note_reduction(f"a sample of {self.needs.max_rows:,} windows")
        fitting.training_rows = min(len(training), self.needs.max_rows)
        state: State = {"mean": rows.mean(axis=0), "scale": scale, "sizes": np.array(sizes)}
        whole = replace(whole, rows=standardised(whole.rows, state))
        if whole.rows.shape[1] > _OWN_CURVES:
            whole = whole.head(len(rows))
        usual = whole.head(before_departure(whole.rows, len(rows), rows_in("long", fitting.cycle)))
        for size in sizes:
            learned = _Size.learn(whole, size, len(training), self.needs.max_rows)
            learned |= _Size(size, learned).scales(usual, whole)
            state |= prefixed(f"{size}.", learned)
        return state

    @cached_property
    def _parts(self) -> list["_Size"]:
        return [_Size(size, part_of(self.state, f"{size}.")) for size in self._sizes]

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Scores:
        """Give each row its whole score, before any smoothing."""
        read = np.arange(len(series)) if ends is None else series.around(ends, *self.margin)
        scores, part = np.full(len(series), np.nan), self._projected(series.take(read))
        part = replace(part, rows=standardised(part.rows, self.state))
        joined = np.full(len(part), np.nan)
        for each in self._parts:
            windows = each.score(part, causal=self.params.causal)
            if self.params.causal:
                curve = _capped(windows) if each is not self._parts[0] else windows
            else:
                curve = _mean_of_covering(windows, each.size)
                near = _highest_near(joined, part, each.size)
                explained = near > np.where(near > _GLARING, 1, _EXPLAINED) * curve
                curve = np.where(explained, _capped(curve), curve)
            joined = np.fmax(joined, curve)
        scores[read] = joined
        return scores


def _capped(curve: Scores) -> Scores:
    """Keep the order, but stay under a ceiling that is too low for an alarm."""
    excess = np.maximum(curve - _CEILING, 0)
    return np.asarray(curve - excess + _LEEWAY * _CEILING * excess / (excess + _CEILING))


def _mean_of_covering(windows: Scores, size: int) -> Scores:
    """No window ends in a stretch's first rows, so none of the next stretch is counted."""
    known = np.column_stack([np.nan_to_num(windows), ~np.isnan(windows)])
    total, count = moving_mean(np.pad(known, ((0, size - 1), (0, 0))), size).T
    return np.where(count > 0, total / np.maximum(count, 1 / size), np.nan)


def _highest_near(curve: Scores, series: Series, radius: int) -> Scores:
    """Give the highest score within `radius` rows in the same stretch."""
    if not len(series):
        return curve
    places = np.arange(len(series)) + radius * np.cumsum(
        series.starts & (series.after >= radius - 1)
    )
    curve = np.where(series.before + series.after >= radius - 1, curve, np.nan)
    apart = np.full(places[-1] + 2 * radius + 1, -np.inf)
    apart[places + radius] = np.where(np.isnan(curve), -np.inf, curve)
    return moving_max(apart, 2 * radius + 1)[places]


class _Size:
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
        for column in range(columns if columns <= _OWN_CURVES else 0):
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
            moved = (view.describe(nudged, size, early) - features[: len(early)]) / unit
            step = np.sqrt(squared_norms(moved)).mean() if view.column >= 0 else 0
            floor = max(_LEAST_UNIT, step / _UNITS_PER_STEP)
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
        found = []
        for state, windows in zip(self._states, self._curves(series), strict=True):
            both = [_mean_of_covering(each, self.size) for each in windows], windows
            floor = float(state["floor"])
            found.append([[_centre_and_unit(each, floor) for each in curves] for curves in both])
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

    def _curves(self, series: Series) -> Iterator[Floats]:
        """For each view, give the distances of the window that ends at each row, or NaN."""
        ends = np.flatnonzero(series.before >= self.size - 1)
        known, places = recognise(series, self.size, ends, self._state)
        for index, (view, state) in enumerate(zip(self._views, self._states, strict=True)):
            features = view.describe(series.rows, self.size, ends) / state["unit"]
            found = require_finite(self._distances(index, features, known, places))
            curves = np.full((len(found), len(series)), np.nan)
            curves[:, ends] = found
            yield curves

    def score(self, series: Series, *, causal: bool) -> Scores:
        if not (series.before >= self.size - 1).any():
            return np.full(len(series), np.nan)
        total, columns = np.zeros(len(series)), int(self._state["columns"])
        for view, state, curves in zip(
            self._views, self._states, self._curves(series), strict=True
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

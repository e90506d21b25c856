"""Distances to the nearest windows, at several sizes at once."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import (
    Indices,
    Scores,
    State,
    part_of,
    prefixed,
    standardised,
)
from uoms.detectors.base.detector import FitContext, Requirements, UnsuitableError
from uoms.detectors.base.series_detector import Reach, SeriesDetector, SeriesParams
from uoms.detectors.base.windows import MAX_LENGTH, floored_spread, rows_in
from uoms.detectors.families.sequence.window_descriptions import moving_max
from uoms.detectors.families.sequence.window_references import (
    OWN_CURVES,
    WindowReferences,
    mean_of_covering,
)
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.departure import before_departure
from uoms.detectors.preprocessing.series import Series

_LENGTHS_TRAINED = 5
_FEW_ROWS = 64
_EXPLAINED, _GLARING = 2.5, 150
"""A smaller size explains a score if it has so many times that nearby, or a glaring, higher one."""
_CEILING, _LEEWAY = 10.0, 0.1
LEAST_ALARM = 11.5
"""Above the ceiling and its leeway."""


class MultiscaleParams(SeriesParams):
    sizes: tuple[Annotated[int, Field(ge=2, le=MAX_LENGTH)], ...] = Field(
        (4, 16, 64, 256),
        min_length=1,
        max_length=12,
        description="Rows in each window. A size is dropped unless five fit in the training rows.",
    )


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
        if whole.rows.shape[1] > OWN_CURVES:
            whole = whole.head(len(rows))
        usual = whole.head(before_departure(whole.rows, len(rows), rows_in("long", fitting.cycle)))
        for size in sizes:
            learned = WindowReferences.learn(whole, size, len(training), self.needs.max_rows)
            learned |= WindowReferences(size, learned).scales(usual, whole)
            state |= prefixed(f"{size}.", learned)
        return state

    @cached_property
    def _parts(self) -> list[WindowReferences]:
        return [WindowReferences(size, part_of(self.state, f"{size}.")) for size in self._sizes]

    def window_scores(
        self, series: Series, ends: Indices | None = None, searches: SearchCache | None = None
    ) -> Scores:
        """Give each row its whole score, before any smoothing."""
        read = np.arange(len(series)) if ends is None else series.around(ends, *self.margin)
        scores, part = np.full(len(series), np.nan), self._projected(series.take(read))
        part = replace(part, rows=standardised(part.rows, self.state))
        wanted = None if ends is None else np.searchsorted(read, ends)
        if self.params.causal:
            first, *longer = (each.score(part, wanted, causal=True) for each in self._parts)
            scores[read] = np.fmax.reduce([first, *map(_capped, longer)])
        elif wanted is not None and (own := self._from_own_windows(part, wanted)) is not None:
            scores[read[wanted]] = own
        else:
            scores[read] = self._centred(part)
        return scores

    def _centred(self, part: Series) -> Scores:
        joined = np.full(len(part), np.nan)
        for each in self._parts:
            curve = mean_of_covering(each.score(part, causal=False), each.size)
            near = _highest_near(joined, part, each.size)
            explained = near > np.where(near > _GLARING, 1, _EXPLAINED) * curve
            joined = np.fmax(joined, np.where(explained, _capped(curve), curve))
        return joined

    def _from_own_windows(self, part: Series, wanted: Indices) -> Scores | None:
        """Score a stream's few rows from just the windows that cover them, if that will do.

        The scores nearby decide only whether to cap a curve, which changes none under the ceiling.
        """
        if len(wanted) > _FEW_ROWS:
            return None
        curves = []
        for each in self._parts:
            windows = each.score(part, part.around(wanted, 0, each.size - 1), causal=False)
            curves.append(mean_of_covering(windows, each.size)[wanted])
            if len(curves) > 1 and (curves[-1] > _CEILING).any():
                return None
        return np.asarray(np.fmax.reduce(curves))


def _capped(curve: Scores) -> Scores:
    """Keep the order, but stay under a ceiling that is too low for an alarm."""
    excess = np.maximum(curve - _CEILING, 0)
    return np.asarray(curve - excess + _LEEWAY * _CEILING * excess / (excess + _CEILING))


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

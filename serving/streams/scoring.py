"""Scores the lines that a stream's new rows have made final, as a batch of its whole log would."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from uoms.analyses.events.time_axis import TimeAxis
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.model.drivers import ScoreDrops
from uoms.detectors.model.reasons import Explainer, Explanation
from uoms.detectors.model.series_warnings import step_warnings
from uoms.detectors.preprocessing.sensor_checks import FaultKind
from uoms.serving.streams.layout import Layout, as_times
from uoms.serving.streams.rows import StreamRows
from uoms.serving.streams.state import StreamState
from uoms.table_io.base.size_limits import SizeLimits

_ROWS_FOR_A_STEP = 30
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class ScoredTail:
    """`rows` are the tail and then the new rows. The arrays have an entry for each final line.

    If the log has `ended`, its last lines are final too, though nothing follows them.
    """

    def __init__(
        self,
        layout: Layout,
        rows: StreamRows,
        state: StreamState,
        limits: SizeLimits,
        *,
        ended: bool = False,
    ) -> None:
        self.layout, (lines, self.all_ticks) = layout, layout.lines(rows, limits)
        self._lines = lines
        first, last = 0, state.final_through
        if last is not None:
            left, right = (np.searchsorted(self.all_ticks, last, side) for side in _SIDES)
            first = int(min(left + state.final_ties, right))
        stop = max(first, len(lines) - (0 if ended else layout.look_ahead))
        self.places, self.pending = np.arange(first, stop), len(lines) - stop
        self.ticks = self.all_ticks[first:stop]
        self._positions = np.full(stop - first, -1)
        self.own_scores = self.scores = np.full(stop - first, np.nan)
        if stop > first:
            self._prepared = layout.prepare(lines, state.offsets)
            self._score(first, stop)

    def _score(self, first: int, stop: int) -> None:
        model, prepared = self.layout.model, self._prepared
        final = prepared.scored & (prepared.lines >= first) & (prepared.lines < stop)
        if not len(positions := np.flatnonzero(final)):
            return
        own = prepared.lines[positions] - first
        self._positions[own] = positions
        self.own_scores[own] = model.score_or_raise(prepared.series, positions)
        if (lift := model.manifest.fault_lift) is not None and prepared.faults:
            self.scores = lift.apply(self.own_scores, prepared.broken(len(self._lines))[first:stop])

    @property
    def working(self) -> Flags:
        """The lines that would have a score but for a warm-up."""
        return self._positions >= 0

    def faults(self) -> Iterator[tuple[str, FaultKind, Flags]]:
        """Yield each broken sensor with the final lines at which it is so."""
        for sensor, kind, first, last in self._prepared.faults if len(self.places) else ():
            if (lines := (self.places >= first) & (self.places <= last)).any():
                yield sensor, kind, lines

    def explain(self, lines: Sequence[int]) -> list[Explanation]:
        return self._explainer.explain(self._positions[lines]) if lines else []

    def score_drops(self, lines: Indices) -> ScoreDrops:
        return self._explainer.score_drops(self._positions[lines])

    @cached_property
    def _explainer(self) -> Explainer:
        return Explainer(self.layout.model, self._lines, self._prepared)


def timing_warnings(layout: Layout, ticks: Floats, before: int, state: StreamState) -> list[str]:
    """Warn of long gaps among the `ticks` after the first `before`, and of an unexpected step."""
    if (timeline := layout.timeline) is None or layout.axis == "rows":
        return []
    found, new = [], np.sort(ticks[max(0, before - 1) :])
    gaps = np.flatnonzero(np.rint(np.diff(new) / layout.step) - 1 > timeline.max_gap)
    if len(gaps):
        axis, (start, end) = TimeAxis(layout.axis == "dates"), new[gaps[0] : gaps[0] + 2]
        more = f", and there are {len(gaps) - 1:,} more such gaps" if len(gaps) > 1 else ""
        found.append(
            f"There is a gap of {axis.format_length(end - start)} before {axis.format_time(end)}"
            f"{more}. That is longer than max_gap, so the model starts afresh, with any warm-up."
        )
    first_enough = state.rows < _ROWS_FOR_A_STEP <= state.rows + len(ticks) - before
    if layout.grid is None and (first_enough or len(ticks) - before >= _ROWS_FOR_A_STEP):
        reads_windows = layout.model.manifest.look_back > timeline.max_gap
        found += step_warnings(as_times(ticks, layout.axis), timeline.step) if reads_windows else ()
    return found

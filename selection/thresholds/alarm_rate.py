"""What it takes to keep a rate of false alarms: normal rows that the model has not seen."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from uoms.detectors.arrays import Scores
from uoms.detectors.model.manifest import Manifest
from uoms.detectors.model.quantiles import ScoreQuantiles
from uoms.selection.options.threshold import SpanRate
from uoms.selection.thresholds.series_fence import BLOCK
from uoms.table_io.base.timeline_schemas import Timeline
from uoms.table_io.timeline.durations import DAY, HOUR, in_seconds

MAX_SPAN_GAP = 3
"""Flagged rows with no more than this many others between them are one span, and one alarm."""

_LEAST_ALARMS = 3
"""With fewer alarms than this above the threshold, the true rate may well be twice the wanted."""


def span_peaks(scores: Scores) -> Scores:
    """List the thresholds below which there is one more span. The scores are in time order.

    A span opens at a row that is above the threshold while the rows just before it are not (runs
    declustering). Spans that merge as the threshold falls still count.
    """
    scores, gap = np.where(np.isnan(scores), -np.inf, scores), MAX_SPAN_GAP + 1
    padded = np.append(np.full(gap, -np.inf), scores)
    before = np.max([padded[lag : lag + len(scores)] for lag in range(gap)], axis=0)
    opens = scores > before
    levels, changes = np.append(before[opens], scores[opens]), np.repeat([-1, 1], opens.sum())
    order = np.lexsort((changes, -levels))
    most = np.maximum.accumulate(changes[order].cumsum())
    return np.asarray(levels[order][np.diff(most, prepend=0) > 0])


def without_spans_above(scores: Scores, fence: float) -> Scores:
    """Blank the rows in and near the spans that stand out, unless no others would be left."""
    from scipy.ndimage import maximum_filter1d

    near = maximum_filter1d(scores > fence, 2 * BLOCK + 1)
    return scores if np.isnan(scores[~near]).all() else np.where(near, np.nan, scores)


class NormalScores(NamedTuple):
    rows: ScoreQuantiles
    peaks: ScoreQuantiles | None
    """Of a series' spans."""

    @classmethod
    def of(cls, scores: Scores, *, series: bool) -> Self | None:
        if not len(known := scores[~np.isnan(scores)]):
            return None
        peaks = ScoreQuantiles.of(span_peaks(scores)) if series else None
        return cls(ScoreQuantiles.of(known), peaks)

    @classmethod
    def stored_in(cls, manifest: Manifest) -> Self | None:
        return cls(manifest.held_out, manifest.held_out_peaks) if manifest.held_out else None

    def threshold(self, rate: float | str, timeline: Timeline | None) -> float:
        allowed, peaks = self._allowed(rate, timeline), self.peaks
        by_spans = peaks.alarming_at(allowed / (peaks.rows + 1)) if peaks else -np.inf
        if isinstance(rate, str):
            return by_spans
        # The highest rows of a series may all be of one span, which says little of the tail.
        return max(self.rows.alarming_at(rate), by_spans if allowed < 1 else -np.inf)

    def warnings(self, rate: float | str, timeline: Timeline | None) -> Iterator[str]:
        if (allowed := self._allowed(rate, timeline)) >= _LEAST_ALARMS - 1e-9:
            return
        have = self.rows.rows
        need = math.ceil(_LEAST_ALARMS * (have + 1) / allowed - 1e-6) - 1
        if timeline and isinstance(rate, str):
            start = f"The history is too short to promise an alarm_rate of {rate}"
            needed, there = (_in_time(count, timeline) for count in (need, have))
        else:
            start = f"There are too few rows to promise an alarm_rate of {rate:g}"
            needed, there = f"{need:,}", f"{have:,}"
        yield (
            f"{start}: it takes {needed} that the model did not train on, and there are {there}. "
            f"The threshold {'is extrapolated from' if allowed < 1 else 'rests on'} their highest "
            "scores, and the true rate may be several times as high."
        )

    def _allowed(self, rate: float | str, timeline: Timeline | None) -> float:
        """Count the separate alarms that the rate allows among these rows."""
        rows = self.rows.rows + 1
        if isinstance(rate, str):
            return SpanRate.parse(rate).per_step(timeline) * rows
        if self.peaks is None or (tail := self.peaks.tail) is None:
            return rate * rows
        length = self.rows.share_above(tail.start) * rows / (tail.share * self.peaks.rows)
        return rate * rows / max(1, length)


def _in_time(steps: int, timeline: Timeline) -> str:
    seconds = steps * in_seconds(timeline.step)
    size, unit = (seconds / DAY, "days") if seconds >= 2 * DAY else (seconds / HOUR, "hours")
    return f"{size:,.0f} {unit}" if size >= 10 else f"{size:.2g} {unit}"

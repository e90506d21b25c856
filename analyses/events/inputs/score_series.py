"""The scores to evaluate: one series in time for each detector."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from uoms.analyses.events.time_axis import TimeAxis
from uoms.detectors.arrays import Floats, Scores
from uoms.table_io.base.schemas import Group


def _is_sorted(times: Floats) -> bool:
    return not (times[1:] < times[:-1]).any()


def _by_time(times: Floats, scores: Scores) -> tuple[Floats, Scores]:
    """Sort stably by time. Sorting a time's leading bits with its place far outruns `argsort`."""
    bits, low = len(times).bit_length(), times.min()
    keys = ((times - low) / (times.max() - low) * 2.0 ** (62 - bits)).astype(np.int64)
    keys <<= bits
    keys |= np.arange(len(times))
    keys.sort()
    keys &= (1 << bits) - 1
    times, scores = times.take(keys), scores.take(keys)
    if _is_sorted(times):
        return times, scores
    # Some differ only in later bits.
    order = np.argsort(times, kind="stable")
    return times[order], scores[order]


class ScoreSeries(NamedTuple):
    """One detector's finite scores, sorted by time."""

    times: Floats
    scores: Scores
    unscored: int

    @classmethod
    def of(cls, times: Floats, scores: Scores) -> "ScoreSeries":
        """Sort the scores, and count and drop those whose time or value is NaN."""
        given = len(times)
        if (missing := np.isnan(times) | np.isnan(scores)).any():
            times, scores = times[~missing], scores[~missing]
        if not _is_sorted(times):
            times, scores = _by_time(times, scores)
        return cls(times, scores, given - len(times))


@dataclass(frozen=True)
class ScoreInputs:
    """Every detector's series, loaded on demand so that a hundred are never held at once."""

    axis: TimeAxis
    period: tuple[float, float]
    loaders: Mapping[str, Callable[[], ScoreSeries]]
    label_free_ranks: Mapping[str, int] = field(default_factory=dict)
    group: Group | None = None
    notes: tuple[str, ...] = ()

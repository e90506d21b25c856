"""Raises a refit's threshold over the incidents that a user has called false."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Floats, Scores
from uoms.selection.workspace.records import StoredRequest

_MOST, _MARGIN = 2, 1.1
"""In multiples of the way from the median score to the threshold, and to a false alarm's peak.
Without a limit, one dismissed glitch would hide every fault."""


def _peaks(request: StoredRequest, times: pd.Series | None, scores: Scores) -> Floats:
    ticks = np.arange(len(scores)) if times is None else times.to_numpy()
    ticks = ticks.astype("M8[us]").astype(np.int64) if ticks.dtype.kind == "M" else ticks
    inside = ((ticks >= start) & (ticks <= end) for start, end in request.normal_spans)
    return np.array([np.fmax.reduce(scores[each], initial=-np.inf) for each in inside])


def over_normal_spans(
    threshold: float, request: StoredRequest, lines: pd.DataFrame, scores: Scores
) -> float:
    if not request.normal_spans:
        return threshold
    usual = float(np.nanmedian(scores))
    wanted = _MARGIN * (_peaks(request, lines.get(request.profile.time_column), scores) - usual)
    return max(
        threshold, usual + wanted[wanted <= _MOST * (threshold - usual)].max(initial=-np.inf)
    )


def normal_span_warnings(request: StoredRequest, scores: pd.DataFrame) -> Iterator[str]:
    if count := len(request.normal_spans):
        flags = scores["is_anomaly"].to_numpy(np.float64)
        flagged = int(np.sum(_peaks(request, scores.get("timestamp"), flags) > 0))
        rest = f" {flagged:,} of them stand out too far to be normal, and are still flagged."
        yield f"{count:,} spans that you called normal were learned from.{rest * bool(flagged)}"

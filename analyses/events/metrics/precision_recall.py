"""Precision, recall and F1 at a threshold: by windows, and by ranges (Tatbul et al., 2018)."""

import numpy as np

from uoms.analyses.events.result import PrecisionRecall
from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Flags, Indices


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else 0.0


def _quality(threshold: float, precision: float, recall: float) -> PrecisionRecall:
    f1 = _ratio(2 * precision * recall, precision + recall)
    return PrecisionRecall(threshold=threshold, precision=precision, recall=recall, f1=f1)


def by_windows(threshold: float, flagged: Flags, positive: Flags) -> PrecisionRecall:
    hits = int((flagged & positive).sum())
    return _quality(threshold, _ratio(hits, flagged.sum()), _ratio(hits, positive.sum()))


def by_ranges(
    threshold: float, flagged: Flags, true_ranges: tuple[Indices, Indices], gamma: float
) -> PrecisionRecall:
    """Measure the runs of flags against the true ranges. Every position weighs the same."""
    firsts, pasts = true_ranges
    opens, closes = np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2).T
    # Each true range with each run that overlaps it. The other runs are only counted.
    earliest, past = np.searchsorted(closes, firsts, "right"), np.searchsorted(opens, pasts)
    run, true = positions_in(earliest, past), np.arange(len(firsts)).repeat(past - earliest)
    shared = np.minimum(closes[run], pasts[true]) - np.maximum(opens[run], firsts[true])
    precision = _ratio((shared / (closes[run] - opens[run])).sum(), len(opens))
    shares = np.bincount(true, shared, len(firsts)) / (pasts - firsts)
    recall = _ratio((gamma * (shares > 0) + (1 - gamma) * shares).sum(), len(firsts))
    return _quality(threshold, min(precision, 1.0), recall)

"""A fitted candidate's scores of the seen rows, and of the judged ones with faults planted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uoms.detectors.arrays import Scores, State
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.families.committees.committee import Committee
from uoms.detectors.neighbours.search import Searches
from uoms.detectors.pipeline.processed import without_pipeline
from uoms.selection.surrogates.injection import Planted
from uoms.selection.workspace.split import Split


def score_judged(
    detector: SeriesDetector[Any], split: Split, copies: Mapping[str, Planted], searches: Searches
) -> State:
    """Under "judged", "sampled" and each copy's name; and under "unscored" the share of the judged
    rows that are warm-up. Only windows with a fault are scored again."""
    read = detector.rows_read(split.series, split.seen)
    series, judged = split.series.take(read), np.searchsorted(read, split.judged)
    windows = detector.window_scores(series, None, searches)
    every = detector.row_scores(series, windows)
    scores = {
        "judged": _warm_up_last(every[judged]),
        "sampled": every[np.searchsorted(read, split.sampled)],
        "unscored": np.isnan(every[judged]).mean(keepdims=True),
    }
    constant = np.ptp(scores["judged"]) <= 1e-12 * np.abs(scores["judged"]).max()
    # An ensemble that agrees on every row has still answered: all are normal, or none is.
    if constant and not isinstance(without_pipeline(detector), Committee):
        raise UnsuitableError("gave every row the same score")
    for name, planted in copies.items():
        mixed = detector.rescore(series, windows, judged[planted.positions], planted.rows, searches)
        scores[name] = _warm_up_last(detector.row_scores(series, mixed)[judged])
    return scores


def _warm_up_last(scores: Scores) -> Scores:
    """A row without a score raises no alarm, and so counts as the most normal."""
    if np.isnan(scores).all():
        raise UnsuitableError("needs longer stretches than those it would be judged on")
    return np.where(np.isnan(scores), np.nanmin(scores), scores)

"""Scores a whole upload, on as many threads as there are idle cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from uoms.detectors.arrays import Indices, Rows, Scores, blocks
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.preprocessing.series import Series

_MOST_PART_ROWS, _LEAST_PART_ROWS, _LEAST_PARTS = 8192, 1024, 8


def score_all(
    detector: SeriesDetector[Any],
    series: Series,
    threads: int,
    on_part: Callable[[], None] = lambda: None,
) -> Scores:
    """The parts are the same for any number of threads, and so are the scores."""
    if detector.batch_only:
        return detector.score(series)
    lead, ahead = detector.span - 1 + detector.margin.back, detector.margin.ahead

    def score(part: slice) -> Scores:
        first = max(0, part.start - lead)
        read = series.take(np.arange(first, min(part.stop + ahead, len(series))))
        return detector.window_scores(read)[part.start - first : part.stop - first]

    size = min(_MOST_PART_ROWS, max(_LEAST_PART_ROWS, len(series) // _LEAST_PARTS))
    found, pool = [], ThreadPoolExecutor(threads)
    try:
        for scores in pool.map(score, blocks(len(series), 1, max(size, 4 * lead))):
            found.append(scores)
            on_part()
    finally:
        pool.shutdown(cancel_futures=True)
    return detector.row_scores(series, np.concatenate(found))


def score_others(
    detector: SeriesDetector[Any],
    rows: Rows,
    known: tuple[Indices, Scores],
    threads: int,
    on_part: Callable[[], None],
) -> Scores:
    """Score a table, apart from the rows whose positions and scores are `known`."""
    scores = np.full(len(rows), np.nan)
    scores[known[0]] = known[1]
    # One row at least, so that a detector whose stored state cannot score is found out now.
    others = np.union1d(np.flatnonzero(np.isnan(scores)), [0])
    scores[others] = score_all(detector, Series.unordered(rows[others]), threads, on_part)
    return scores

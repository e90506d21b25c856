"""Scores a whole upload, on as many threads as there are idle cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from uoms.detectors.arrays import Scores, blocks
from uoms.detectors.base.series_detector import SeriesDetector
from uoms.detectors.preprocessing.series import Series

_PART_ROWS = 8192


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

    found, pool = [], ThreadPoolExecutor(threads)
    try:
        for scores in pool.map(score, blocks(len(series), 1, max(_PART_ROWS, 4 * lead))):
            found.append(scores)
            on_part()
    finally:
        pool.shutdown(cancel_futures=True)
    return detector.row_scores(series, np.concatenate(found))

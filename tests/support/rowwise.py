"""Any candidate for tables, as a detector of plain rows."""

from uoms.detectors.preprocessing.series import Series
from uoms.detectors.wrappers.row_wise import RowWise


class _OnRows:
    def __init__(self, detector):
        self._detector = detector

    @property
    def state(self):
        return self._detector.state

    def fit(self, rows, fitting):
        self._detector.fit(Series.unordered(rows), fitting)

    def score(self, rows, searches=None):
        return self._detector.score(Series.unordered(rows), searches)


def on_rows(detector):
    return detector.inner if isinstance(detector, RowWise) else _OnRows(detector)

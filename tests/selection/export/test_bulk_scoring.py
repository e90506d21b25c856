import numpy as np
import pytest

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.preprocessing.series import Series
from uoms.selection.export.bulk_scoring import score_all


@pytest.mark.parametrize("name", ["knn-k10", "pca-all-w48", "ar-wshort-m48", "seasonal-previous"])
def test_parts_score_as_the_whole_and_alike_on_any_number_of_threads(name, monkeypatch):
    monkeypatch.setattr("uoms.selection.export.bulk_scoring._MOST_PART_ROWS", 100)
    rows = np.random.default_rng(0).random((1500, 3))
    series = Series(rows, np.isin(np.arange(1500), [0, 600, 790]), np.arange(1500.0))
    detector, parts = CATALOGUE[name].detector(), []
    detector.fit(series.head(600), FitContext(period=12, cycle=12))
    alone, together = (score_all(detector, series, n, lambda: parts.append(1)) for n in (1, 3))
    np.testing.assert_array_equal(alone, together)
    np.testing.assert_allclose(alone, detector.score(series), rtol=1e-9)
    assert len(parts) > 4

import numpy as np
import pytest

import uoms
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.preprocessing.series import Series

FAR = np.array([[9.0, 9, 9], [-7, 3, 0]])
FEW_ROWS = np.random.default_rng(0).normal(size=(38, 3))
FEW_DISTINCT = np.repeat([[0, 0, 1.5], [1, 0, 2.5], [0, 1, 1.5]], [120, 50, 30], axis=0)


@pytest.mark.parametrize("name", ["lof-k20", "lof-k50", "bagging-k50", "cof-k20"])
@pytest.mark.parametrize("usual", [FEW_ROWS, FEW_DISTINCT], ids=["few rows", "few distinct"])
def test_far_rows_come_first_where_neighbours_are_scarce(name, usual):
    rows, detector = Series.unordered(np.vstack([FAR, usual])), CATALOGUE[name].detector()
    detector.fit(rows, FitContext())
    scores = detector.score(rows)
    assert scores[:2].min() > 1.5 * np.quantile(scores[2:], 0.9)


def test_far_rows_come_first_wherever_the_split_puts_them():
    for seed in range(3):
        result = uoms.select(np.vstack([FAR, FEW_DISTINCT]), candidates=["lof-k20"], seed=seed)
        assert sorted(result.scores["score"].nlargest(2).index) == [0, 1]

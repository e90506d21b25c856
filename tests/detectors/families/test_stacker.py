import numpy as np
import pytest
from sklearn.metrics import average_precision_score

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.preprocessing.series import Series


def fitted(rows, **context):
    detector = CATALOGUE["stacker"].detector()
    detector.fit(Series.unordered(rows), FitContext(**context))
    return lambda new: detector.score(Series.unordered(new))


def related(rng, count):
    rows = rng.normal(size=(count, 5))
    rows[:, 1] = rows[:, 0] + 0.1 * rows[:, 1]
    return rows


ODD = {
    "far": lambda rng, rows: rows + rng.choice([-6, 6], rows.shape),
    "one column": lambda rng, rows: rows + np.array([0, 0, 0, 8, 0]),
    "broken relation": lambda rng, rows: rows + np.array([1, -1, 0, 0, 0]),
    "tight group": lambda rng, rows: 4 + 0.01 * rows,
}


@pytest.mark.parametrize("known_good", [False, True])
@pytest.mark.parametrize("kind", ODD)
def test_each_kind_of_anomaly_comes_first_among_new_rows(kind, known_good):
    rng = np.random.default_rng(0)

    def table(odd):
        return np.vstack([ODD[kind](rng, related(rng, odd)), related(rng, 600)])

    score = fitted(rng.permutation(table(0 if known_good else 20)), known_good=known_good)
    assert average_precision_score(np.arange(620) < 20, score(table(20))) > 0.9


@pytest.mark.parametrize("known_good", [False, True])
def test_the_farther_a_row_the_higher_its_score(known_good):
    score = fitted(related(np.random.default_rng(0), 300), known_good=known_good)
    assert (np.diff(score(np.outer([0, 30, 1e3, 1e5], [0, 0, 1, 0, 0]))) > 0).all()


@pytest.mark.parametrize("count", [1, 6, 50])
@pytest.mark.parametrize("skewed", [False, True])
def test_gross_errors_in_one_column_outscore_the_extremes_of_noise(count, skewed):
    rows = np.random.default_rng(0).normal(size=(1000, 12))
    rows[: 20 * count : 20, 0] += 12
    rows = np.exp(0.6 * rows) if skewed else rows
    worst = np.argsort(-fitted(rows)(rows))[:count]
    assert sorted(worst) == list(range(0, 20 * count, 20))

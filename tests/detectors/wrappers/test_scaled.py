import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm, rankdata
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import RobustScaler, StandardScaler

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.preprocessing.scaling import learn_scaling, rescale
from uoms.detectors.preprocessing.series import Series

ROWS = np.random.default_rng(0).lognormal(size=(100, 3))
SCALES = ("minmax", "standard", "robust", "quantile")


def scores_of(family, params, training, rows):
    detector = Candidate.of(family, params).detector()
    detector.fit(Series.unordered(training), FitContext(1))
    return detector.score(Series.unordered(rows)), detector


def test_each_scale_is_the_usual_one():
    expected = {
        "standard": StandardScaler().fit_transform(ROWS),
        "robust": np.arcsinh(RobustScaler(unit_variance=True).fit_transform(ROWS)),
        "quantile": norm.ppf(rankdata(ROWS, axis=0) / 101),
    }
    for scale, rows in expected.items():
        np.testing.assert_allclose(
            rescale(ROWS, scale, learn_scaling(ROWS, scale)), rows, atol=1e-4
        )


@pytest.mark.parametrize("scale", SCALES)
def test_a_value_past_all_that_were_seen_counts_for_more_even_in_a_flat_column(scale):
    training = np.column_stack([ROWS[:, 0], np.zeros(100), np.arange(100) > 96])
    scaled = rescale(np.outer([20, 40, 80], np.ones(3)), scale, learn_scaling(training, scale))
    assert np.isfinite(scaled).all()
    assert (np.diff(scaled, axis=0) > 0).all()


def test_trimming_keeps_a_group_of_anomalies_from_hiding_itself():
    rng, truth = np.random.default_rng(0), np.arange(600) % 8 == 0
    rows = rng.normal(size=(600, 4))
    rows[truth] = 4 + 0.2 * rng.normal(size=(truth.sum(), 4))
    plain, trimmed = (
        roc_auc_score(truth[400:], scores_of("KNN", given, rows[:400], rows[400:])[0])
        for given in ({}, {"trim": 0.3})
    )
    assert plain < 0.5
    assert trimmed > 0.99


def test_trimming_never_leaves_only_copies_of_one_row():
    rows = np.vstack([np.zeros((90, 3)), ROWS[:10]])
    scores, _ = scores_of("PCA", {"trim": 0.3}, rows, rows)
    assert scores[90:].min() > scores[0]


def test_a_view_works_on_a_series_windows_and_survives_a_reload():
    candidate = Candidate.of("KNN", {"scale": "quantile", "trim": 0.1, "window": 4, "smooth": 2})
    detector, series = candidate.detector(), Series.unbroken(ROWS)
    detector.fit(series, fitting := FitContext(1))
    assert "trained without the 10 most remote rows" in fitting.notes
    np.testing.assert_array_equal(
        candidate.detector(detector.state).score(series), detector.score(series)
    )


def test_the_default_view_is_no_setting_at_all():
    assert (
        Candidate.of("KNN", {"scale": "minmax", "trim": 0}).params == Candidate.of("KNN", {}).params
    )


def test_anne_is_the_mean_distance_to_each_samples_nearest_other_row():
    scores, detector = scores_of("ANNE", {"n_estimators": 7, "max_samples": 5}, ROWS, ROWS)
    state = detector.state
    distances = cdist(ROWS, state["points"] * state["step"] + state["origin"])
    distances[distances < 1e-4] = np.inf
    np.testing.assert_allclose(
        scores, distances.reshape(100, 5, 7).min(axis=1).mean(axis=1), rtol=1e-4
    )

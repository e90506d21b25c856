"""Dynamic HBOS and XGBOD."""

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_auc_score

from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.families.ensembles.xgbod import XGBOD, XGBODParams
from uoms.detectors.families.proximity.hbos import equal_count_edges


def hbos(rows, **params):
    detector = Candidate.of("HBOS", params).detector().inner
    detector.fit(np.array(rows, float)[:, None], FitContext())
    return lambda *values: detector.score(np.array(values, float)[:, None])


def test_dynamic_bins_hold_equal_counts_and_score_by_their_height():
    values = [0, 1, 2, 3, 5, 7, 13, 21]
    assert list(equal_count_edges(np.array(values, float), 4)) == [0, 1.5, 4, 10, 21]
    heights = np.array([0.25 / 1.5, 0.25 / 2.5, 0.25 / 6, 0.25 / 11, 0.25 / 11, 0, 0])
    found = hbos(values, n_bins=4, binning="dynamic")(0, 3, 5, 21, 26, 27, -1)
    np.testing.assert_allclose(found, -np.log2(heights + 0.1))


def test_dynamic_bins_see_what_one_wild_value_hides_from_static_ones():
    values = [*np.random.default_rng(0).normal(0, 1e-4, 999), 1]
    assert np.ptp(hbos(values)(0, 3e-4)) == 0
    assert np.diff(hbos(values, binning="dynamic")(0, 3e-4)) > 3


@given(st.lists(st.integers(0, 9) | st.just(3), min_size=4).map(sorted), st.integers(2, 30))
def test_equal_values_share_a_dynamic_bin_and_none_is_empty(values, bins):
    edges = equal_count_edges(np.array(values, float), bins)
    counts = np.histogram(values, edges)[0]
    assert (np.diff(edges) > 0).all()
    assert counts.min() > 0
    assert counts.sum() == len(values)
    assert not set(edges[1:-1]) & set(values)


def test_a_member_written_before_the_setting_is_static():
    earlier = Candidate(name="hbos-b10", family="HBOS", params={"n_bins": 10, "alpha": 0.1})
    assert earlier.detector().inner.detector.params.binning == "static"
    assert CATALOGUE["hbos-b100-dynamic"].params["binning"] == "dynamic"


def test_xgbod_scores_from_arrays_as_xgboost_does(monkeypatch):
    xgboost = pytest.importorskip("xgboost")
    boosters, train = [], xgboost.train
    monkeypatch.setattr(xgboost, "train", lambda *a: boosters.append(train(*a)) or boosters[0])
    # Rounded, so that many values lie on a cut.
    rows = np.random.default_rng(0).normal(size=(1200, 4)).round(1)
    labels = rows[:, 0] + rows[:, 1] > 2
    (detector := XGBOD(XGBODParams())).learn(rows[:800], labels[:800], seed=1)
    loaded = XGBOD(XGBODParams(), safetensors.numpy.load(safetensors.numpy.save(detector.state)))
    widened, scores = loaded.widen(rows), loaded.score(rows)
    assert widened.shape == (1200, 4 + 5)
    np.testing.assert_allclose(scores, boosters[0].predict(xgboost.DMatrix(widened)), atol=1e-5)
    assert roc_auc_score(labels[800:], scores[800:]) > 0.95
    assert [loaded.score(rows[[i]])[0] for i in range(5)] == list(scores[:5])


def test_xgbod_cannot_be_fitted_without_events():
    with pytest.raises(UnsuitableError, match="known events"):
        XGBOD(XGBODParams()).fit(np.eye(5), FitContext())

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import kendalltau, kurtosis
from sklearn.cluster import DBSCAN
from sklearn.decomposition import PCA
from sklearn.metrics import f1_score, silhouette_score

from uoms.selection.surrogates import centrality
from uoms.selection.surrogates.base import SurrogateInputs
from uoms.selection.surrogates.cohesion import (
    WORST,
    cluster,
    cohesion,
    dbscan,
    elbow,
    project,
    silhouette,
)
from uoms.selection.surrogates.injection import AnomalyInjection, Injector

FLAGS = np.array([[1, 1, 0, 0, 0], [1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 0, 0, 1, 1]], dtype=bool)
KINDS = ["spike", "scale", "growing", "mix"]


def rng(seed=0):
    return np.random.default_rng(seed)


def test_round_robin_is_the_mean_f1_with_the_others():
    assert centrality.round_robin(FLAGS) == pytest.approx([0.5, 0.5, 1 / 3, 0])


def test_majority_vote_needs_more_than_half():
    assert centrality.majority_vote(FLAGS, 0.4) == pytest.approx([2 / 3, 2 / 3, 2 / 3, 0])


def test_without_a_majority_the_most_voted_rows_stand_in():
    flags = np.eye(5, dtype=bool)[[0, 0, 1, 2, 3]]
    assert centrality.majority_vote(flags, 0.2).tolist() == [1, 1, 0, 0, 0]


def test_sampling_approaches_the_share_of_candidates_that_agree():
    groups = np.repeat(np.eye(2, 4, dtype=bool), 2000, axis=1)[[0, 0, 0, 1]]
    assert centrality.sampling(groups, rng()) == pytest.approx([0.75] * 3 + [0.25], abs=0.01)


def test_score_correlation_is_the_mean_tau_b():
    scores = rng().integers(0, 8, (4, 60)).astype(float)
    taus = [[kendalltau(a, b).statistic for b in scores] for a in scores]
    expected = (np.sum(taus, axis=1) - 1) / 3
    assert centrality.score_correlation(scores, rng()) == pytest.approx(expected)


@given(st.sampled_from(KINDS), st.integers(5, 300), st.floats(0.01, 0.5), st.integers(0, 999))
def test_the_share_is_planted_without_overlap_and_within_the_limits(kind, count, share, seed):
    rows = rng(seed).uniform(0.05, 1, (count, 3))
    planted = Injector(rows, 3).plant(kind, share, rng(seed))
    assert len(set(planted.positions)) == len(planted.rows) == max(1, round(share * count))
    assert (planted.rows != rows[planted.positions]).any(axis=1).all()
    assert planted.positions.min() >= 0
    assert -0.1 <= planted.rows.min() <= planted.rows.max() <= 1.1


RIGHT_SKEWED = 0.02 + np.minimum(rng().exponential(0.04, (1000, 1)), 0.3)


@pytest.mark.parametrize(
    ("rows", "low", "high"), [(RIGHT_SKEWED, 1.5, 3), (1 - RIGHT_SKEWED, 0.3, 0.5)]
)
def test_spikes_go_towards_the_long_tail(rows, low, high):
    planted = Injector(rows, 1).plant("spike", 0.3, rng())
    factors = planted.rows / rows[planted.positions]
    assert (factors.min(), factors.max()) == pytest.approx((low, high), abs=0.03)


def test_spikes_in_a_symmetric_column_go_either_way():
    rows = rng().uniform(0.1, 0.3, (1000, 1))
    planted = Injector(rows, 1).plant("spike", 0.5, rng())
    assert (planted.rows > rows[planted.positions]).mean() == pytest.approx(0.5, abs=0.07)


def test_a_scaled_run_has_one_factor_and_a_growing_run_ramps_to_a_half():
    scaled, grown = (Injector(RIGHT_SKEWED, 1).plant(k, 0.1, rng()) for k in ("scale", "growing"))
    assert (np.diff(scaled.positions.reshape(10, 10)) == 1).all()
    factors = (scaled.rows / RIGHT_SKEWED[scaled.positions]).reshape(10, 10)
    assert np.ptp(factors, axis=1) == pytest.approx(0)
    assert np.ptp(factors) > 0.1
    ramps = (grown.rows - RIGHT_SKEWED[grown.positions]).reshape(10, 10)
    assert ramps == pytest.approx(np.tile(np.linspace(0.05, 0.5, 10), (10, 1)))


def test_correlated_columns_move_too_and_opposed_ones_the_other_way():
    rows = np.hstack([RIGHT_SKEWED, RIGHT_SKEWED / 2, 0.9 - RIGHT_SKEWED, rng(1).random((1000, 1))])
    planted = Injector(rows, 4).plant("mix", 0.3, rng())
    moves = {tuple(move) for move in np.sign(planted.rows - rows[planted.positions])}
    assert moves == {(1, 1, -1, 0), (0, 0, 0, 1), (0, 0, 0, -1)}


def test_columns_are_chosen_in_proportion_to_their_kurtosis_and_categories_never():
    rows = np.hstack([RIGHT_SKEWED, rng(1).random((1000, 1)), rng(2).random((1000, 1)) < 0.01])
    planted = Injector(rows, 2).plant("spike", 0.5, rng())
    weights = np.append(kurtosis(rows[:, :2], fisher=False), 0)
    chosen = (planted.rows != rows[planted.positions]).mean(axis=0)
    assert chosen == pytest.approx(weights / weights.sum(), abs=0.05)


def test_injection_scores_the_planted_rows_as_the_only_positives():
    scores = np.tile(np.arange(10.0), (3, 1))
    scores[:, :2] = [[20.0, 21], [20, 0], [0, 1]]
    inputs = SurrogateInputs({"mix": scores}, 0.2, rng(), slice(None))
    found = AnomalyInjection({"mix.positions": np.array([0, 1])}).measure(inputs, "mix")
    assert found.tolist() == [1, f1_score([1, 1, 0], [1, 0, 1]), 0]


def test_the_elbow_is_where_the_curve_turns_up():
    assert elbow(np.array([9, 1, 1.1, 1.2, 1.3, 5])) == 1.3


def blobs():
    generator = rng()
    groups = [generator.normal(centre, 0.02, (n, 3)) for centre, n in ((0, 200), (1, 15), (-1, 15))]
    return np.vstack([*groups, [[3, -3, 3]]])


def test_flagged_rows_form_clusters_and_a_stray_one_is_noise():
    labels = cluster(blobs(), np.arange(231) >= 200)
    assert [set(labels[:200]), set(labels[200:215]), set(labels[215:230])] == [{0}, {1}, {2}]
    assert labels[-1] == -1


@given(st.integers(0, 999), st.sampled_from([1, 1000]))
def test_dbscan_equals_scikit_learns_even_where_distances_tie(seed, fineness):
    points = rng(seed).normal(size=(90, 2)) + 8 * rng(seed).integers(3, size=(90, 2))
    points = np.rint(points * fineness) / 7
    eps = elbow(np.sort(cdist(points, points))[:, 3]) + 1e-9
    assert dbscan(points, 4).tolist() == DBSCAN(eps, min_samples=4).fit_predict(points).tolist()


def test_too_few_flagged_rows_are_one_cluster():
    assert cluster(blobs(), np.arange(231) >= 228)[227:].tolist() == [0, 1, 1, 1]


@given(st.integers(0, 999), st.integers(1, 4))
def test_the_silhouette_equals_scikit_learns_without_the_noise(seed, clusters):
    points = rng(seed).normal(size=(40, 3))
    labels = np.append(rng(seed).integers(-1, clusters, 40 - clusters - 1), range(clusters + 1))
    expected = silhouette_score(points[labels >= 0], labels[labels >= 0])
    assert silhouette(points, labels, cdist(points, points).sum(axis=1)) == pytest.approx(
        expected, abs=1e-6
    )


def test_cohesion_prefers_flags_that_stand_apart():
    row = np.arange(231)
    apart, random, none = cohesion(project(blobs()), np.array([row >= 200, row % 8 == 0, row < 0]))
    assert apart > 0.9
    assert random < 0.1
    assert none == WORST


@pytest.mark.parametrize("shape", [(2, 5), (200, 1), (200, 8), (100, 600)])
def test_the_projection_is_scikit_learns_but_for_signs(shape):
    rows = np.random.default_rng(0).normal(size=shape) * (0.1 + 0.6 ** np.arange(shape[1]) * 9)
    expected = PCA(min(3, *shape), svd_solver="full").fit_transform(rows)
    np.testing.assert_allclose(np.abs(project(rows)["points"]), np.abs(expected), atol=1e-5)

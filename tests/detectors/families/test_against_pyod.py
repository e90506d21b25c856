"""Our families beside PyOD's: equal where they must be, close where a docstring says why not."""

import importlib
import inspect

import numpy as np
import pytest
import torch
from scipy.stats import spearmanr
from sklearn.covariance import MinCovDet
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import OneClassSVM

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.families.linear.fast_mcd import robust_moments
from uoms.detectors.families.linear.ocsvm import on_sphere
from uoms.detectors.families.linear.smo import solve_one_class

pytestmark = pytest.mark.filterwarnings("ignore")

SEED = 3
_rng = np.random.default_rng(0)
_mixing = np.eye(5) + 0.3 * _rng.normal(size=(5, 5))
TRAINING = 0.5 + 0.1 * _rng.uniform(-1.7, 1.7, size=(300, 5)) @ _mixing
NEW = 0.5 + 0.1 * (_rng.normal(size=(80, 5)) * _rng.uniform(0.3, 2, (80, 1))) @ _mixing
INSIDE = NEW[(TRAINING.min(axis=0) < NEW).all(axis=1) & (TRAINING.max(axis=0) > NEW).all(axis=1)]

_MODULES = {
    "FeatureBagging": "feature_bagging",
    "AutoEncoder": "auto_encoder",
    "DeepSVDD": "deep_svdd",
}


def ours(family, **params):
    detector = Candidate.of(family, params).detector().inner
    detector.fit(TRAINING, FitContext(SEED))
    return detector


def theirs(family, rows=TRAINING, **params):
    np.random.seed(SEED)  # noqa: NPY002
    torch.manual_seed(SEED)
    name = family.replace("-", "_")
    module = importlib.import_module(f"pyod.models.{_MODULES.get(name, name.lower())}")
    detector = getattr(module, name)(**params)
    detector.fit(rows)
    return detector


def assert_equal(scores, expected, tolerance=1e-5):
    np.testing.assert_allclose(scores, expected, rtol=tolerance, atol=tolerance * np.std(expected))


def agreement(scores, expected):
    return spearmanr(scores, expected).statistic


@pytest.mark.parametrize("family", [n for n, f in FAMILIES.items() if not f.needs.series_only])
def test_the_docstring_says_how_the_family_departs(family):
    assert "Departure" in inspect.getdoc(FAMILIES[family])


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("KNN", {"n_neighbors": 7}),
        ("KNN", {"n_neighbors": 7, "method": "mean"}),
        ("LOF", {"n_neighbors": 15}),
    ],
)
def test_neighbour_scores_are_equal_on_new_rows_and_on_training_rows(family, params):
    our, their = ours(family, **params), theirs(family, **params)
    assert_equal(our.score(NEW), their.decision_function(NEW))
    assert_equal(our.score(TRAINING), their.decision_scores_)


def test_feature_bagging_is_the_mean_of_pyods_lof_on_its_subsets():
    our = ours("FeatureBagging")
    members = [
        theirs("LOF", TRAINING[:, m]).decision_function(NEW[:, m]) for m in our.state["masks"]
    ]
    assert_equal(our.score(NEW), np.mean(members, axis=0))


def test_abod_is_equal_under_a_logarithm():
    our, their = ours("ABOD", n_neighbors=10), theirs("ABOD", n_neighbors=10)
    assert_equal(our.score(NEW), -np.log(-their.decision_function(NEW)))
    assert_equal(our.score(TRAINING), -np.log(-their.decision_scores_))


def test_cof_is_equal_on_training_rows():
    assert_equal(ours("COF").score(TRAINING), theirs("COF").decision_scores_)


@pytest.mark.parametrize("family", ["ECOD", "COPOD"])
def test_tail_scores_equal_those_of_rows_scored_one_by_one(family):
    their = theirs(family, TRAINING**3)
    our = Candidate.of(family, {}).detector().inner
    our.fit(TRAINING**3, FitContext())
    assert_equal(our.score(NEW**3), [their.decision_function(row[None])[0] for row in NEW**3])


@pytest.mark.parametrize("training", [300, 3000])
def test_tail_scores_are_the_same_in_a_batch_that_is_sorted(training):
    rows = np.random.default_rng(0).exponential(size=(training + 600, 9)).round(1) * [*[1] * 8, -1]
    our, new = Candidate.of("COPOD", {}).detector().inner, rows[-900:]
    our.fit(rows[:training], FitContext())
    in_parts = np.concatenate([our.score(part) for part in np.split(new, 9)])
    np.testing.assert_array_equal(our.score(new), in_parts)


def test_kde_is_equal_but_for_the_constant():
    our = ours("KDE")
    bandwidth = float(our.state["bandwidth"])
    constant = 5 / 2 * np.log(2 * np.pi * bandwidth**2)
    their = theirs("KDE", bandwidth=bandwidth, leaf_size=300)
    assert_equal(our.score(NEW) + constant, their.decision_function(NEW))


def test_sampling_is_equal_on_the_same_sample():
    our = ours("Sampling")
    sample = our.state["points"] * our.state["step"] + our.state["origin"]
    assert_equal(our.score(NEW), theirs("Sampling", sample, subset_size=20).decision_function(NEW))


@pytest.mark.parametrize(
    ("family", "params"), [("GMM", {"n_components": 3}), ("CBLOF", {"n_clusters": 16})]
)
def test_clusters_and_mixtures_are_equal_for_the_same_seed(family, params):
    their = theirs(family, random_state=SEED, **params)
    assert_equal(ours(family, **params).score(NEW), their.decision_function(NEW))


@pytest.mark.parametrize(("size", "constant"), [(50, 0), (256, 0), (256, 40)])
def test_iforest_has_the_same_mean_over_many_trees_but_for_the_shift(size, constant, monkeypatch):
    monkeypatch.setattr("uoms.detectors.families.ensembles.iforest._GROWN_CELLS", 1 << 18)
    training, new = (np.pad(rows.round(1), ((0, 0), (constant, 0))) for rows in (TRAINING, NEW))
    their = theirs("IForest", training, n_estimators=1000, max_samples=size, random_state=SEED)
    our = Candidate.of("IForest", {"n_estimators": 2000, "max_samples": size}).detector().inner
    our.fit(training, FitContext(SEED))
    gaps = our.score(new) - (their.decision_function(new) - their.detector_.offset_)
    assert np.abs(gaps).max() < 0.02
    assert abs(gaps.mean()) < 0.003


@pytest.mark.parametrize("nu", [0.001, 0.1, 0.5, 0.999])
@pytest.mark.parametrize("seed", range(5))
def test_the_one_class_problem_has_libsvms_minimum(nu, seed):
    rng = np.random.default_rng(seed)
    rows = rng.standard_t(3, size=(rng.integers(4, 200), rng.integers(1, 6))).round(seed % 3)
    kernel = rbf_kernel(rows)
    their = OneClassSVM(kernel="precomputed", nu=nu).fit(kernel)
    least = their.dual_coef_[0] @ kernel[np.ix_(*[their.support_] * 2)] @ their.dual_coef_[0]
    weights = solve_one_class(kernel.astype(np.float32), nu)
    assert 0 <= weights.min() <= weights.max() <= 1
    assert weights.sum() == pytest.approx(nu * len(rows))
    assert weights @ kernel @ weights == pytest.approx(least, rel=1e-5, abs=1e-3)


def test_hbos_is_equal_within_the_training_range():
    assert_equal(ours("HBOS").score(INSIDE), theirs("HBOS").decision_function(INSIDE))


def test_kpca_is_equal():
    our = ours("KPCA", n_components=8)
    their = theirs("KPCA", n_components=8, gamma=float(our.state["gamma"]), eigen_solver="dense")
    assert_equal(our.score(NEW), their.decision_function(NEW))


def test_ocsvm_with_the_rbf_kernel_keeps_the_order():
    our = ours("OCSVM")
    their = theirs("OCSVM", gamma=float(our.state["gamma"]))
    assert agreement(our.score(NEW), their.decision_function(NEW)) > 0.9999


@pytest.mark.parametrize("kernel", ["poly", "sigmoid"])
def test_ocsvm_with_other_kernels_keeps_the_order_on_the_sphere(kernel):
    our = ours("OCSVM", kernel=kernel)
    training, new = (on_sphere(r, our.state["mean"], our.state["gamma"]) for r in (TRAINING, NEW))
    their = theirs("OCSVM", training, kernel=kernel, gamma=1.0)
    assert agreement(our.score(NEW), their.decision_function(new)) > 0.9999


def test_pca_is_the_papers_score_on_pyods_components():
    their = theirs("PCA")
    components = their.detector_.transform(their.scaler_.transform(NEW))
    variances = their.explained_variance_ * (1 - 1 / len(TRAINING))
    assert_equal(ours("PCA").score(NEW), (components**2 / variances).sum(axis=1))
    parts = sum(ours("PCA", components=part).score(NEW) for part in ("major", "minor"))
    assert_equal(parts, ours("PCA").score(NEW))


def test_lmdd_is_the_growth_in_dissimilarity():
    our = ours("LMDD", dis_measure="var", n_iter=1)
    subset = our.state["subsets"][:, 0]
    grown = [np.vstack([subset, row]).var(axis=0).mean() for row in NEW]
    assert_equal(our.score(NEW), len(subset) * (grown - subset.var(axis=0).mean()))


@pytest.mark.parametrize(
    ("family", "least"),
    [("MCD", 0.98), ("INNE", 0.95), ("FeatureBagging", 0.9), ("LODA", 0.9)],
)
def test_random_families_order_new_rows_alike(family, least):
    their = theirs(family, random_state=SEED)
    assert agreement(ours(family).score(NEW), their.decision_function(NEW)) > least


@pytest.mark.parametrize(("family", "least"), [("SOS", 0.9), ("SOD", 0.6), ("ROD", 0.9)])
def test_families_that_pyod_fits_on_the_batch_order_training_rows_alike(family, least):
    assert agreement(ours(family).score(TRAINING), theirs(family).decision_scores_) > least


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("AutoEncoder", {"verbose": 0}),
        ("VAE", {"verbose": 0, "epoch_num": 10}),
        ("DeepSVDD", {"verbose": 0, "n_features": 5, "epochs": 20}),
        ("ALAD", {"epochs": 100}),
        ("AnoGAN", {"epochs": 10, "epochs_query": 1}),
        ("LUNAR", {"n_epochs": 30, "random_state": SEED}),
        ("SO-GAAL", {}),
        ("LMDD", {"n_iter": 5, "random_state": SEED}),
    ],
)
def test_families_with_other_training_find_outliers_at_least_as_well(family, params):
    rng = np.random.default_rng(1)
    outliers = 0.5 + rng.choice([-1, 1], (20, 5)) * rng.uniform(0.2, 0.5, (20, 5))
    rows, truth = np.vstack([TRAINING[:100] + 1e-3, outliers]), np.arange(120) >= 100
    found = roc_auc_score(truth, ours(family).score(rows))
    assert found > 0.9
    assert found > roc_auc_score(truth, theirs(family, **params).decision_function(rows)) - 0.03


@pytest.mark.parametrize(
    ("count", "width", "share"), [(40, 2, None), (300, 5, 0.9), (550, 3, None), (1024, 12, 0.75)]
)
def test_fast_mcd_finds_scikit_learns_estimate(count, width, share):
    rows = np.random.default_rng(count).standard_t(3, size=(count, width))
    rows[: count // 10] += 6
    theirs = MinCovDet(support_fraction=share, random_state=SEED).fit(rows)
    mean, covariance = robust_moments(rows, int(theirs.raw_support_.sum()), SEED)
    np.testing.assert_allclose(mean, theirs.location_)
    np.testing.assert_allclose(covariance, theirs.covariance_)

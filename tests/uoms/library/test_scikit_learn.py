import pickle
from contextlib import nullcontext

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.base import clone, is_outlier_detector
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import estimator_checks

import uoms
from tests.support.tables import FAULT, PLANTED, make_log, plant_table
from uoms._library import estimator, runner
from uoms.core.limits import Limits
from uoms.selection.execution.pool import Pool
from uoms.selection.options.schema import Options
from uoms.table_io.base.options import ReadOptions

TABLE = plant_table()
TWO = ["knn-k10", "kde-b1"]

FIT_ON_FEW_ROWS = {
    "check_classifier_data_not_an_array",
    "check_fit2d_1feature",
    "check_n_features_in_after_fitting",
}
WANT_FLAGS_IN_CLEAN_DATA = {"check_outliers_fit_predict", "check_outliers_train"}


class Padded(uoms.OutlierSelector):
    """Adds rows to a small `X`, to reach what a check tests after its fit."""

    def fit(self, X, y=None):
        rows = np.tile(np.asarray(X, float), (3, 1))
        return super().fit(rows + np.random.default_rng(0).normal(0, 0.1, rows.shape))


@pytest.fixture(scope="module")
def pool():
    with Pool(Limits(workers=1)) as pool:
        yield pool


@pytest.fixture
def warm(pool, monkeypatch):
    """The checks fit a hundred times, and each would otherwise start its own processes."""
    monkeypatch.setattr(runner, "Pool", lambda limits: nullcontext(pool))


def checks():
    selector = uoms.OutlierSelector(preset="fast")
    found = [check for _, check in estimator_checks.estimator_checks_generator(selector)]
    # That check is skipped for any estimator, unless SciPy was imported with SCIPY_ARRAY_API.
    return [check for check in found if name_of(check) != "check_array_api_input"]


def name_of(check):
    return getattr(check, "func", check).__name__


@pytest.mark.parametrize("check", checks(), ids=name_of)
def test_scikit_learns_check_passes_or_fails_for_its_documented_reason(check, warm):
    selector = uoms.OutlierSelector(preset="fast")
    if name_of(check) in FIT_ON_FEW_ROWS:
        with pytest.raises((ValueError, AssertionError), match="at least 20 rows"):
            check(selector)
        selector = Padded(preset="fast")
    elif name_of(check) in WANT_FLAGS_IN_CLEAN_DATA:
        with pytest.raises(AssertionError, match=r"array\(\[1\]\)"):
            check(selector)
        selector = uoms.OutlierSelector(preset="fast", contamination=0.1)
    check(selector)


def test_it_keeps_scikit_learns_rules_for_column_names(warm):
    selector = uoms.OutlierSelector(candidates=TWO)
    estimator_checks.check_dataframe_column_names_consistency("OutlierSelector", selector)


def test_it_takes_every_option_of_a_selection():
    wanted = Options.model_fields.keys() - {"group_by", *ReadOptions.model_fields}
    assert uoms.OutlierSelector().get_params().keys() == wanted
    assert repr(uoms.OutlierSelector(preset="fast")) == "OutlierSelector(preset='fast')"
    assert is_outlier_detector(uoms.OutlierSelector())


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_it_gives_the_selections_result_with_scikit_learns_signs(convert, warm):
    result = uoms.select(TABLE, candidates=TWO, seed=3)
    selector = uoms.OutlierSelector(candidates=TWO, seed=3)
    flags = selector.fit_predict(convert(TABLE))
    assert np.array_equal(flags, np.where(result.scores["is_anomaly"], -1, 1))
    assert (flags[PLANTED] == -1).all()
    assert np.allclose(selector.score_samples(convert(TABLE)), -result.scores["score"])
    assert selector.offset_ == -result.model.threshold == -selector.model_.threshold
    assert list(selector.feature_names_in_) == list(TABLE)
    assert selector.ranking_["name"].tolist() == result.ranking["name"].tolist()


def test_new_rows_need_no_column_of_labels(warm):
    labelled = TABLE.assign(known=TABLE.index.isin(PLANTED))
    selector = uoms.OutlierSelector(candidates=TWO, label_column="known").fit(labelled)
    assert selector.details_["evaluation"]["label_column"] == "known"
    assert np.array_equal(selector.predict(TABLE), selector.predict(labelled))


def test_a_pickle_holds_the_model_file_and_no_private_name(warm):
    selector = uoms.OutlierSelector(candidates=TWO).fit(TABLE)
    opened = pickle.loads(content := pickle.dumps(selector))
    assert np.array_equal(opened.decision_function(TABLE), selector.decision_function(TABLE))
    pd.testing.assert_frame_equal(opened.ranking_, selector.ranking_)
    assert b"_library" not in content
    assert b"pandas.core" not in content
    with pytest.raises(NotFittedError):
        _ = clone(selector).ranking_


def test_it_follows_an_encoder_that_gives_a_sparse_matrix(warm):
    steps = (StandardScaler(), ["flow", "pressure"]), (OneHotEncoder(), ["site"])
    encoder = make_column_transformer(*steps, sparse_threshold=1)
    pipeline = make_pipeline(encoder, uoms.OutlierSelector(candidates=TWO))
    assert (pipeline.fit(TABLE).predict(TABLE)[PLANTED] == -1).all()
    assert sparse.issparse(encoder.transform(TABLE))


def test_a_search_runs_on_joblibs_workers():
    labels = np.where(TABLE.index.isin(PLANTED), -1, 1)
    grid = {"candidates": [["knn-k10"]], "seed": [1]}
    search = GridSearchCV(uoms.OutlierSelector(), grid, scoring="roc_auc", cv=StratifiedKFold(2))
    try:
        search.set_params(n_jobs=2, refit=False, error_score="raise").fit(TABLE, labels)
    finally:
        joblib.externals.loky.get_reusable_executor().shutdown()
    assert search.best_score_ > 0.95


@pytest.mark.parametrize(
    ("variables", "workers"),
    [
        ({"OMP_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "64"}, 4),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"OMP_NUM_THREADS": "1", "UOMS_WORKERS": "3"}, 3),
    ],
)
def test_it_keeps_to_its_share_of_the_cores(monkeypatch, variables, workers):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(4), raising=False)
    monkeypatch.delenv("UOMS_WORKERS")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert estimator._limits().workers == workers


@pytest.mark.filterwarnings("ignore:.*warm-up")
def test_rows_are_a_series_only_when_asked_and_then_each_has_its_steps_score(warm):
    log = make_log()
    assert uoms.OutlierSelector(candidates=TWO).fit(log).details_["series"] is None
    assert uoms.OutlierSelector(candidates=TWO, step="2h").fit(log).details_["rows"]["total"] == 500
    long = log.melt("time").sample(frac=1, random_state=0)
    options = {"sensor_column": "variable", "value_column": "value", "candidates": "ar-wshort"}
    selector = uoms.OutlierSelector(**options).fit(long)
    by_time = selector.model_.score(long).set_index("timestamp")["score"]
    assert np.array_equal(selector.score_samples(long), -by_time[long["time"]], equal_nan=True)
    flags = pd.Series(selector.predict(long), long["time"])
    assert (flags[log["time"][FAULT.start]] == -1).all()
    assert (flags[log["time"][0]] == 1).all()


def test_an_option_that_is_left_alone_takes_the_default_that_the_others_imply(warm):
    selector = uoms.OutlierSelector(candidates="pca-all", pipeline={"smoothing": "none"})
    assert selector.fit(make_log()).details_["contamination"]["source"] == "elbow"


@pytest.mark.parametrize(
    ("options", "rows", "message"),
    [
        ({}, "plant.csv", "For a file, use uoms.select"),
        ({"preset": "quick"}, TABLE, 'Option "preset" cannot be'),
        ({}, sparse.csr_array((10**6, 10**5)), "TruncatedSVD"),
        ({}, TABLE[:5], "at least 20 rows"),
    ],
)
def test_bad_input_is_explained_and_leaves_it_unfitted(options, rows, message, warm):
    with pytest.raises(uoms.InputError, match=message):
        (selector := uoms.OutlierSelector(**options)).fit(rows)
    with pytest.raises(NotFittedError):
        selector.predict(TABLE)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_a_model_is_the_last_step_of_a_pipeline_and_says_that_it_does_not_fit(output, warm):
    rows, scaler = TABLE[["flow", "heat"]], StandardScaler().set_output(transform=output)
    result = uoms.select(scaler.fit_transform(rows), candidates=TWO)
    pipeline = make_pipeline(scaler, result.model)
    with pytest.warns(UserWarning, match="learns nothing.*uoms.OutlierSelector"):
        refitted = clone(pipeline).fit(rows)
    frozen = make_pipeline(clone(scaler), FrozenEstimator(result.model)).fit(rows)
    for each in (pipeline, refitted, frozen, pickle.loads(pickle.dumps(pipeline))):
        assert np.allclose(each.decision_function(rows), result.scores["score"])
        assert each.predict(rows)[PLANTED].all()
    with pytest.warns(UserWarning, match="uoms.OutlierSelector"):
        assert np.array_equal(pipeline.fit_predict(rows), result.scores["is_anomaly"])
    pd.testing.assert_frame_equal(pipeline.score(rows), result.scores)
    assert b"_library" not in pickle.dumps(result.model)[:100]

"""The steps of the process pipeline, its two baselines and its threshold."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import savgol_filter

from uoms.core.errors import InputError
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.pipeline import filters
from uoms.detectors.pipeline.correlation import correlations, redundant
from uoms.detectors.pipeline.elbow import TrainingScores
from uoms.detectors.pipeline.learning import apply_steps, learn_steps
from uoms.detectors.pipeline.steps import PipelineSteps
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.series import Series
from uoms.detectors.preprocessing.splines import fill_with_splines

WALK = Series.unbroken(np.random.default_rng(0).normal(size=(3000, 3)).cumsum(axis=0) / 100)
FILTERS = ["savgol:7:2", "savgol:6:3", "median:5", "lowpass:0.3", "hp:1600", "difference"]
BARE = {"smoothing": "none", "correlation": "none"}


def column(*values):
    return Series.unbroken(np.array(values, dtype=float)[:, None])


@pytest.mark.parametrize(("length", "order"), [(5, 2), (7, 2), (7, 4)])
def test_savitzky_golay_is_scipys(length, order):
    expected = savgol_filter(WALK.rows, length, order, axis=0)
    np.testing.assert_allclose(filters.savitzky_golay(WALK, length, order), expected, atol=1e-12)


def test_a_polynomial_of_the_filters_order_passes_unchanged():
    np.testing.assert_allclose(filters.savitzky_golay(WALK, 5, 4), WALK.rows, atol=1e-12)
    parabola = column(*np.arange(20.0) ** 2)
    np.testing.assert_allclose(filters.savitzky_golay(parabola, 6, 2), parabola.rows, atol=1e-10)


def test_the_median_the_low_pass_and_the_difference():
    values = column(0, 8, 0, 4, 4)
    assert filters.apply_filter("median:3", values).ravel().tolist() == [0, 0, 4, 4, 4]
    assert filters.apply_filter("lowpass:0.5", values).ravel().tolist() == [0, 4, 2, 3, 3.5]
    assert filters.apply_filter("difference", values).ravel().tolist() == [0, 8, -8, 4, 0]


@pytest.mark.parametrize("stiffness", [1600, 14_400, 129_600])
def test_hodrick_prescott_is_statsmodels(stiffness):
    from statsmodels.tsa.filters.hp_filter import hpfilter

    cycle = filters.apply_filter(f"hp:{stiffness}", WALK)[:, 1]
    np.testing.assert_allclose(cycle, hpfilter(WALK.rows[:, 1], stiffness)[0], atol=1e-9)


@given(st.sampled_from(FILTERS), st.sets(st.integers(1, 39), max_size=8))
def test_no_filter_reads_across_a_gap(setting, cuts):
    whole = replace(WALK.head(40), starts=np.isin(np.arange(40), [0, *cuts]))
    parts = map(Series.unbroken, np.split(whole.rows, sorted(cuts)))
    apart = np.vstack([filters.apply_filter(setting, part) for part in parts])
    np.testing.assert_allclose(filters.apply_filter(setting, whole), apart, atol=1e-10)


@pytest.mark.parametrize("name", ["pca-process", "ar-wshort", "knn-k10-mshort"])
@pytest.mark.parametrize("setting", [*FILTERS, "hp:129600"])
def test_pieces_that_overlap_by_the_reach_score_as_the_whole(name, setting):
    step = "detrend" if setting[0] in "hd" else "smoothing"
    candidate = CATALOGUE[name].with_pipeline(PipelineSteps.read({step: setting}))
    (fitted := candidate.detector()).fit(WALK.head(1000), FitContext())
    detector = candidate.detector(fitted.state)
    whole, (back, ahead) = detector.score(WALK), detector.reach
    piece = detector.score(WALK.take(np.arange(1800 - back, 1810 + ahead)))
    np.testing.assert_allclose(piece[back : back + 10], whole[1800:1810], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(detector.score_at(WALK, np.array([900, 2999])), whole[[900, 2999]])
    altered, planted = np.array([1500, 2990]), WALK.rows.copy()
    planted[altered] += 1
    windows = detector.rescore(
        WALK, detector.window_scores(WALK), altered, planted[altered], SearchCache()
    )
    expected = detector.score(replace(WALK, rows=planted))
    np.testing.assert_allclose(detector.row_scores(WALK, windows), expected, rtol=1e-6, atol=1e-9)
    assert detector.batch_only == setting.startswith("hp")
    assert detector.score(WALK.head(0)).shape == (0,)


def test_a_wide_rotating_ensemble_scores_by_windows_after_a_column_is_dropped():
    rows = np.random.default_rng(0).random((120, 260))
    rows[:, 3] = 0.5
    series, params = Series.unbroken(rows), {"member": "ecod", "n_estimators": 2, "pipeline": BARE}
    (detector := Candidate.of("RotatedBagging", params).detector()).fit(series, FitContext())
    assert "projection" in detector.state
    by_windows = detector.row_scores(series, detector.window_scores(series))
    np.testing.assert_array_equal(by_windows, detector.score(series))


@pytest.mark.parametrize(
    ("scaler", "expected"),
    [
        ("standard", (np.array([0, 1, 2, 3, 14]) - 4) / np.sqrt(26)),
        ("robust", [-1, -0.5, 0, 0.5, 6]),
        ("minmax", np.array([0, 1, 2, 3, 14]) / 14),
        ("none", [50, 51, 52, 53, 64]),
    ],
)
def test_each_scaler_leaves_booleans_alone_and_divides_by_no_zero(scaler, expected):
    rows = np.array([[0, 0, 1], [1, 0.25, 1], [2, 0, 1], [3, 0, 1], [14, 0.25, 1]]) / [20, 1, 2]
    low, unit = np.array([50.0, 0, 0]), np.array([20.0, 4, 2])
    columns = Columns(["a", "on", "flat"], low, unit, np.array([False, True, False]))
    steps, series = (
        PipelineSteps(**BARE, scaler=scaler, drop_constants=False),
        Series.unbroken(rows),
    )
    state, _ = learn_steps(steps, series, columns)
    found = apply_steps(steps, state, series).rows
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-12)
    assert found[:, 1].tolist() == [0, 1, 0, 0, 1]
    moved = apply_steps(steps, state, Series.unbroken(rows + 0.5)).rows
    np.testing.assert_allclose(moved[:, 2] - found[:, 2], 1)


def test_booleans_are_neither_smoothed_nor_detrended():
    rows = np.column_stack([WALK.rows[:50, 0], np.arange(50) % 3 == 0])
    columns = replace(Columns.unknown(2), discrete=np.array([False, True]))
    steps, series = PipelineSteps.read("time-aware"), Series.unbroken(rows)
    found = apply_steps(steps, learn_steps(steps, series, columns)[0], series)
    np.testing.assert_array_equal(found.rows[:, 1], rows[:, 1])


@pytest.mark.parametrize(
    ("coefficient", "limits"),
    [
        ("pearson", (0.95, 0.9, 0.85)),
        ("spearman", (0.9, 0.85, 0.8)),
        ("kendall", (0.85, 0.75, 0.65)),
    ],
)
def test_any_coefficient_past_its_limit_drops_the_later_column(coefficient, limits):
    for level, limit in zip(("high", "med", "low"), limits, strict=True):
        for value, dropped in ((limit, False), (-limit - 0.001, True)):
            found = dict.fromkeys(("pearson", "spearman", "kendall"), np.eye(2))
            found[coefficient] = np.array([[1, value], [value, 1]])
            assert redundant(found, level).tolist() == [False, dropped]


@pytest.mark.parametrize(
    ("columns", "greedy", "last"), [(3, None, False), (3, True, True), (51, None, True)]
)
def test_only_the_greedy_filter_drops_a_column_for_one_that_is_gone(columns, greedy, last):
    chain = np.eye(columns)
    chain[[0, 1, 1, 2], [1, 0, 2, 1]] = 0.96
    found = dict.fromkeys(("pearson", "spearman", "kendall"), chain)
    assert redundant(found, "high", greedy)[:3].tolist() == [False, True, last]


def test_the_correlations_are_pandas():
    import pandas as pd

    rows = WALK.rows[:300].round(2)
    for name, found in correlations(rows).items():
        np.testing.assert_allclose(found, pd.DataFrame(rows).corr(name), atol=1e-12)


def test_dropped_columns_are_named_and_one_that_moves_is_noticed():
    rows = np.column_stack([WALK.rows[:, :2], 3 * WALK.rows[:, 0], np.arange(3000) > 2000])
    detector = CATALOGUE["pca-process"].with_pipeline(PipelineSteps()).detector()
    detector.fit((series := Series.unbroken(rows)).head(1000), fitting := FitContext())
    assert fitting.notes == ["dropped as constant: column 3", "dropped as redundant: column 2"]
    assert (list(detector.moved(series.head(2000))), list(detector.moved(series))) == ([], [3])
    with pytest.raises(UnsuitableError, match="no column left"):
        detector.fit(column(*[1] * 50), FitContext())


def test_a_network_that_has_learned_little_says_so():
    noise = Series.unbroken(np.random.default_rng(0).normal(size=(300, 8)))
    brief = Candidate.of("AutoEncoder", CATALOGUE["ae-process"].params | {"epochs": 2})
    brief.with_pipeline(PipelineSteps(**BARE)).detector().fit(noise, fitting := FitContext())
    assert any(note.startswith("underfits") for note in fitting.notes)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("rowwise", "row-wise or time-aware"),
        ({"smoothing": "savgol:5:5"}, "below its length"),
        ({"smoothing": "median:1"}, "from 2 to 201"),
        ({"smoothing": "gauss"}, "such as savgol:7:2"),
        ({"detrend": "hp:0"}, "as in hp:1600"),
        ({"smooth": 3}, 'Setting "smooth" of the pipeline'),
    ],
)
def test_a_wrong_pipeline_is_named(given, said):
    with pytest.raises(InputError, match=said):
        Candidate.of("KNN", {"pipeline": given})


@pytest.mark.parametrize("order", [2, 3])
def test_a_spline_restores_a_polynomial_and_a_boolean_keeps_its_last_value(order):
    true = np.column_stack([(np.arange(40.0) - 11) ** order, np.arange(40) > 11])
    missing = np.isin(np.arange(40), [1, 10, 11, 12, 13, 14, 16, 30])[:, None].repeat(2, axis=1)
    series = Series.unbroken(np.where(missing, 0, true))
    filled = fill_with_splines(series, missing, np.array([False, True]), order)
    np.testing.assert_allclose(filled[:, 0], true[:, 0], atol=1e-8)
    assert filled[9:18, 1].tolist() == [0, 0, 0, 0, 0, 0, 1, 1, 1]


def test_the_threshold_is_the_higher_of_the_percentile_and_the_elbow():
    tailed = TrainingScores.of(np.append(np.linspace(0, 1, 98), [50, 100, np.nan]), 95)
    assert (tailed.elbow, tailed.threshold) == (1, pytest.approx(1))
    assert tailed.percentile == pytest.approx(94.05 / 97)
    # u − u² peaks at a half.
    gentle = TrainingScores.of(np.linspace(0, 1, 101) ** 2, 95)
    assert (gentle.elbow, gentle.threshold) == pytest.approx((0.25, 0.9025))
    assert TrainingScores.of(np.full(9, 3.0), 95) == TrainingScores(percentile=3, elbow=3)


def test_the_pca_baseline_is_the_error_of_rebuilding_from_95_percent():
    from sklearn.decomposition import PCA

    rng = np.random.default_rng(0)
    rows = rng.normal(size=(500, 3)) @ rng.normal(size=(3, 8)) + rng.normal(0, 0.1, (500, 8))
    (detector := CATALOGUE["pca-process"].detector()).fit(Series.unordered(rows), FitContext())
    standard = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    rebuilt = (pca := PCA(0.95).fit(standard)).inverse_transform(pca.transform(standard))
    expected = np.mean((standard - rebuilt) ** 2, axis=1)
    np.testing.assert_allclose(detector.score(Series.unordered(rows)), expected)


def varma(count, *, integrated):
    shocks = np.random.default_rng(0).normal(size=(count, 2))
    past, carried = np.array([[0.6, 0.2], [-0.1, 0.5]]), np.array([[0.7, 0], [0.2, 0.5]])
    rows = np.zeros_like(shocks)
    for t in range(1, count):
        rows[t] = rows[t - 1] @ past + shocks[t] + shocks[t - 1] @ carried
    return rows.cumsum(axis=0) if integrated else rows, shocks


@pytest.mark.parametrize("integrated", [False, True])
def test_varima_finds_the_order_and_its_errors_are_the_shocks(integrated):
    rows, shocks = varma(4000, integrated=integrated)
    detector = Candidate.of("VARIMA", {"max_p": 1}).detector()
    detector.fit(series := Series.unbroken(rows), fitting := FitContext())
    assert fitting.notes == [f"chose the order (1, {int(integrated)}, 1) by AIC"]
    expected = np.mean((shocks / rows.std(axis=0)) ** 2, axis=1)
    assert np.corrcoef(detector.score(series)[50:], expected[50:])[0, 1] > 0.99


def test_varima_keeps_to_its_time_limit():
    detector = Candidate.of("VARIMA", {"seconds": 1e-9}).detector()
    detector.fit(WALK, fitting := FitContext())
    assert fitting.notes[0].startswith("tried 1 orders")

"""The process pipeline in a selection: gaps, the threshold, the grid and the diagnostics."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support.tables import FAULT, SMALL_GRID, make_log
from uoms.detectors.catalogue.candidate import find_candidate
from uoms.detectors.model.model_file import unpack
from uoms.detectors.pipeline.steps import PipelineSteps
from uoms.selection.export.builder import export_candidate
from uoms.selection.options import grid
from uoms.selection.options.grid import GridSearch
from uoms.selection.options.schema import parse_options
from uoms.selection.ranking import grid_default, grid_stages
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.table_io.read import read_table

LOG = make_log()


def model_of(workspace):
    return uoms.load(workspace.model)


def test_a_model_of_a_clean_log_inspects_another(select):
    clean = LOG[:600].assign(valve=(np.arange(600) > 550) * 1.5)
    given = {"pipeline": '{"correlation": "none"}', "candidates": "pca-process", "train_rows": 500}
    workspace = select(clean, **given)
    ranking, scores = workspace.ranking.read(), workspace.scores.read()["score"]
    usual = ranking.recommended.training_scores
    assert ranking.contamination.source == "elbow"
    assert usual.percentile == pytest.approx(np.percentile(scores[:500], 95), rel=0.02)
    assert ranking.recommended.threshold == pytest.approx(max(usual.percentile, usual.elbow))
    assert any("constant in training" in each and "valve" in each for each in ranking.warnings)
    np.testing.assert_allclose(
        model_of(workspace).decision_function(clean[:540])[:530], scores[:530]
    )
    with pytest.warns(UserWarning, match="cannot see that they have changed: valve"):
        flags = model_of(workspace).predict(LOG.assign(valve=2.0))
    assert flags[FAULT].all()
    assert flags.mean() < 0.08


def test_a_long_detrended_log_scores_the_same_in_its_selection_and_its_model(select):
    log = make_log(20_000)
    workspace = select(log, pipeline="time-aware", candidates=["ar-wshort", "pca-process"])
    assert unpack(workspace.model).manifest.batch_only
    scores = unpack(workspace.model).score(read_table(log)).frame["score"]
    np.testing.assert_allclose(scores, workspace.scores.read()["score"], rtol=1e-6, atol=1e-7)
    other = export_candidate(workspace, "pca-process-time-aware").manifest
    assert other.threshold == other.training_scores.threshold


def test_short_gaps_are_filled_and_the_rows_of_long_ones_get_no_score(select):
    log = LOG.assign(spare=LOG["heat"].where(np.arange(1000) < 400))
    log.loc[[0, 1, *range(100, 105), *range(200, 206)], "flow"] = np.nan
    workspace = select(log, pipeline="row-wise", candidates="pca-process")
    series, scores = workspace.ranking.read().series, workspace.scores.read()["score"]
    assert np.flatnonzero(scores.isna()).tolist() == [0, 1, *range(200, 206)]
    assert (series.dropped, series.filled, series.idle, series.stretches) == (("spare",), 5, 8, 2)


def test_auto_detrends_only_for_a_model_that_reads_time_and_from_half_a_million_rows():
    options = parse_options({"pipeline": "auto", "candidates": "ae-process,gru-process"})

    def names(rows):
        return [each.name for each in options.resolve_candidates(series=True, rows=rows)]

    assert names(499_999) == ["ae-process-row-wise", "gru-process-row-wise"]
    assert names(500_000) == ["ae-process-row-wise", "gru-process-time-aware"]


def test_the_published_grid_has_its_published_size():
    assert math.prod(map(len, grid.STEPS.values())) == 1280
    # The filter (5, 4) changes nothing, and the model's own settings were tried in stage 1.
    assert len(first := GridSearch(model="ae-process").first_stage(0)) == 1280 * 9 // 10
    assert first[0].name == "ae-process-row-wise"
    assert len(GridSearch(model="ae-process").first_stage(0, any_constant=False)) == 576
    assert len(GridSearch(model="ae-process").second_stage(0)) == 216 - 1
    assert len(second := GridSearch(model="lstm-process").second_stage(0)) == 864 - 1
    assert len({each.name for each in first + second}) == 1152 + 863
    assert GridSearch(model="varima").second_stage(0) == []


def test_the_second_stage_takes_the_first_ones_best_pipeline(select):
    ranking = select(LOG, grid=SMALL_GRID).ranking.read()
    first, second = ranking.grid
    assert (ranking.aggregation, first.fitted, second.fitted) == ("auto", 4, 2)
    by_name = {each.name: each.params for each in ranking.ranking}
    tuned = [params for name, params in by_name.items() if "tuned" in name]
    assert [each["pipeline"] for each in tuned] == [by_name[first.best]["pipeline"]] * 2
    assert [m.name for m in ranking.recommended.members] == [ranking.ranking[0].name]


def drifting_log():
    """A clean stretch whose sensors wander, as a warming plant's do."""
    wander = np.random.default_rng(1).normal(0, 0.3, (len(LOG), 3)).cumsum(axis=0)
    return LOG.assign(**dict(zip(["flow", "pressure", "heat"], wander.T, strict=True)))


@pytest.mark.parametrize("scaler", ["standard", "robust"])
def test_the_surrogates_alone_never_make_a_grid_detrend(select, scaler):
    steps = {"detrend": ["none", "hp:1600", "hp:14400", "hp:129600"], "scaler": [scaler]}
    given = {"model": "pca-process", "steps": steps, "training": {"variance": [0.5]}}

    def detrends(**options):
        ranking = select(drifting_log(), grid=given, **options).ranking.read()
        assert [m.name for m in ranking.recommended.members] == [ranking.ranking[0].name]
        tuned = next(each for each in ranking.ranking if "tuned" in each.name)
        return [
            each.params["pipeline"]["detrend"] != "none" for each in (ranking.ranking[0], tuned)
        ]

    assert detrends() == [False, False]
    assert detrends(aggregation="borda") == detrends(method="classic") == [True, True]


def test_a_challenger_displaces_the_default_only_by_every_surrogate_in_every_resample():
    options = parse_options({"grid": "pca-process"})
    changes = [{"scaler": "robust"}, {"scaler": "minmax"}, {}, {"scaler": "none"}]
    changes += [{"detrend": "hp:1600"}]
    model = find_candidate("pca-process")
    candidates = [model.with_pipeline(PipelineSteps.read(each)) for each in changes]
    scored = CandidateScores(candidates, {"judged": np.zeros((5, 100))}, large_upload=False)
    draws = itertools.count(1)

    def measure(rows):
        # The first loses by one surrogate, and the second ties in the last resample.
        lucky = 0.9 if next(draws) < grid_default.RESAMPLES else 0.5
        return {
            "centrality": np.array([0.9, 0.9, 0.5, 0.6, 0.9]),
            "injection": np.array([0.4, lucky, 0.5, 0.6, 0.9]),
            "cohesion": np.zeros(5),
        }

    borda = np.array([4, 1, 0, 3, 2])
    tiers = grid_default.tiers_of(scored, SimpleNamespace(measure=measure), borda, options)
    assert np.argsort(-grid_default.merits_of(tiers, borda)).tolist() == [3, 2, 4, 1, 0]


def test_labels_rank_a_grid_by_f1_on_their_rows_alone_and_other_labels_do_not(select):
    truth = np.isin(np.arange(1000), np.r_[FAULT, 900:910])
    log = LOG.assign(known=pd.Series(truth * 1.0)[600:800], truth=truth * 1)
    workspace = select(log, grid=SMALL_GRID, training_labels="known", label_column="truth")
    ranking, flags = workspace.ranking.read(), workspace.scores.read()["is_anomaly"][600:800]
    points = [each.points["validation"] for each in ranking.ranking]
    assert (ranking.aggregation, points) == ("validation", sorted(points, reverse=True))
    assert points[0] == pytest.approx(2 * flags[truth[600:800]].sum() / (flags.sum() + 8))
    assert points[0] > points[-1]
    assert (ranking.evaluation.rows, ranking.evaluation.anomalies) == (300, 10)
    assert len(ranking.recommended.members) == 1
    unlabelled = select(log, grid=SMALL_GRID, label_column="truth", ignore="known").ranking.read()
    assert "validation" not in unlabelled.ranking[0].ranks


def test_only_the_best_of_a_large_stage_are_ranked(select, monkeypatch):
    workspace = select(LOG, grid=SMALL_GRID)
    workspace.ranking.path.unlink()
    monkeypatch.setattr(grid_stages, "KEPT", 3)
    conclude(workspace, FailureGuard(workspace))
    ranking, last = workspace.ranking.read(), workspace.first_stage.read().order[-1]
    assert len(ranking.ranking) == 5
    assert [(s.name, s.reason) for s in ranking.skipped] == [
        (last, "came 4 of 4 in stage 1 of the grid")
    ]


def test_a_budget_cuts_a_grid_short_and_the_result_says_so(select):
    ranking = select(LOG, grid="pca-process", budget_seconds=0.01).ranking.read()
    assert 0 < ranking.grid[0].fitted < ranking.grid[0].combinations == 576
    assert any("Stage 1 of the grid fitted" in each for each in ranking.warnings)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"grid": "ae-proces"}, "Did you mean ae-process"),
        ({"grid": {"model": "pca-process", "steps": {"scaler": "robust"}}}, "list of values"),
        ({"grid": {"model": "pca-process", "training": {"batch": [8]}}}, 'Setting "batch" of PCA'),
        ({"grid": SMALL_GRID, "candidates": "ecod"}, "its own candidates"),
        ({"grid": SMALL_GRID, "training_labels": "known"}, "both anomalies and normal rows"),
        ({"aggregation": "validation"}, "needs a grid"),
        ({"pipeline": "tidy"}, "row-wise or time-aware"),
        ({"fill": "cubic", "causal": True}, "spline looks ahead"),
        ({"contamination": "own", "candidates": "ecod"}, "threshold of its own"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(select, options, said):
    with pytest.raises(uoms.InputError, match=said):
        select(LOG.assign(known=pd.Series(0.0, range(600, 700))), **options)


def test_diagnostics_tell_a_walk_from_noise_and_name_a_twin():
    rng = np.random.default_rng(0)
    noise, walk = rng.normal(size=2000), rng.normal(size=2000).cumsum()
    frame = pd.DataFrame({"noise": noise, "walk": walk, "twin": np.exp(noise), "on": noise > 3})
    found = uoms.diagnose(frame)
    verdicts = ["stationary", "not stationary", "stationary", "not tested"]
    assert found.stationarity["verdict"].tolist() == verdicts
    assert found.correlations["kendall"].loc["noise", "twin"] == 1
    assert found.redundant["high"] == ["twin"]
    detrended = uoms.diagnose(frame, pipeline="time-aware", train_rows=1500)
    assert detrended.stationarity["verdict"]["walk"] == "stationary"
    assert detrended.details["rows"] == 1500


def test_diagnostics_name_the_columns_that_they_leave_out():
    noise = np.random.default_rng(0).normal(size=(2, 100))
    frame = pd.DataFrame({"flow": noise[0], "spare": noise[1], "stuck": 4.0, "dead": np.nan})
    found = uoms.diagnose(frame.assign(anomaly=noise[0] > 1), ignore="spare")
    assert found.stationarity.index.tolist() == ["flow"]
    assert found.details["warnings"] == [
        "Not tested: stuck (constant: every filled cell has the same value).",
        "Not tested: dead (empty: every cell is missing).",
        "Not tested: anomaly (named like a label, with two values). List a measurement in keep.",
    ]


def test_diagnostics_of_several_machines_ask_for_one():
    both = pd.concat([LOG[:100].assign(pump="a"), LOG[:100].assign(pump="b")])
    assert "give the rows of one machine" in uoms.diagnose(both).details["warnings"][-1]

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.rig.plant import is_found, make_plant
from tests.support.running import judged_lines
from tests.support.tables import FAULT, QUICK_ON_SERIES, make_log, plant_table, with_holes
from uoms.core.errors import InputError
from uoms.detectors.catalogue.presets import CATALOGUE, in_preset
from uoms.detectors.model.model_file import pack, unpack
from uoms.selection.export.builder import export_candidate
from uoms.selection.results.anomalies import as_frame, list_anomalies
from uoms.selection.results.score_formats import to_csv
from uoms.selection.surrogates.injection import AnomalyInjection
from uoms.table_io.read import read_table

LOG = make_log()
HOLED = with_holes(LOG)


def score(model, frame):
    return model.score(read_table(frame, expected=model.expected))


def reloaded(workspace, name):
    return unpack(pack(export_candidate(workspace, name)))


@pytest.fixture(scope="module")
def done(select):
    return select(LOG, candidates=QUICK_ON_SERIES, contamination=0.01)


@pytest.fixture(scope="module")
def models(select):
    """By whether they are causal, and whether they have a grid."""
    found = {}
    for causal in (False, True):
        name = "ar-w48-mshort-causal" if causal else "kmeans-c16-wshort"
        for step in (None, "1h"):
            workspace = select(
                HOLED, candidates=[name], causal=causal, step=step, contamination=0.02
            )
            found[causal, bool(step)] = model = unpack(workspace.model)
            pd.testing.assert_frame_equal(score(model, HOLED).frame, workspace.scores.read())
    return found


def test_one_short_column_without_a_period_still_ranks_seventy(select):
    walk = np.random.default_rng(0).normal(size=(60, 1)).cumsum(axis=0)
    ranking = select(walk, kind="series").ranking.read()
    assert len(ranking.ranking) >= 70
    assert all(skipped.reason.startswith("needs") for skipped in ranking.skipped), ranking.skipped


@pytest.mark.parametrize("preset", ["fast", "balanced", "thorough"])
def test_causal_swaps_every_candidate_that_looks_ahead_for_its_twin(preset):
    causal = in_preset(preset, series=True, causal=True)
    assert not any(candidate.detector().looks_ahead for candidate in causal)
    assert len(causal) == len(in_preset(preset, series=True))


def test_a_candidate_that_does_not_suit_is_skipped_with_the_way_out(select):
    names = ["pca-all", "pca-all-w48"]
    (on_a_table,) = select(plant_table(), candidates=names).ranking.read().skipped
    (ahead,) = select(LOG, candidates=names, causal=True).ranking.read().skipped
    assert "set kind to series" in on_a_table.reason
    assert "looks ahead" in ahead.reason


def test_the_worst_span_is_the_fault_and_names_its_sensor(done):
    (span, *others), total = list_anomalies(done, done, 0, None)
    assert FAULT.start - 3 <= span.start <= span.row <= span.end <= FAULT.stop + 3
    assert span.steps == span.end - span.start + 1 >= 6
    assert (span.start_time, span.end_time) == (LOG["time"][span.start], LOG["time"][span.end])
    assert span.score == done.scores.read()["score"].max()
    assert span.drivers[0].column == "pressure"
    assert total == 1 + len(others)


@pytest.mark.parametrize("name", QUICK_ON_SERIES)
def test_unsorted_rows_get_the_scores_that_they_would_in_order(done, name):
    model, shuffled = reloaded(done, name), LOG.sample(frac=1, random_state=0)
    expected = score(model, LOG).frame["score"][shuffled.index]
    np.testing.assert_array_equal(score(model, shuffled).frame["score"], expected)


@settings(max_examples=40)
@given(st.booleans(), st.booleans(), st.integers(0, 940), st.integers(1, 60))
def test_a_piece_with_the_stated_overlap_scores_as_the_whole(models, causal, grid, start, length):
    model, hour = models[causal, grid], pd.Timedelta(hours=1)
    back, ahead = model.manifest.look_back, model.manifest.look_ahead
    own = HOLED["time"][start : start + length]
    piece = HOLED[max(0, start - back) : start + length + ahead]
    if grid:
        piece = HOLED[HOLED["time"].between(own.min() - back * hour, own.max() + ahead * hour)]
    whole, part = (
        score(model, rows).frame.set_index("timestamp")["score"].reindex(own)
        for rows in (HOLED, piece)
    )
    np.testing.assert_allclose(part, whole, rtol=1e-9)
    assert (ahead == 0) == causal


def test_idle_rows_and_the_warm_up_after_each_long_gap_have_no_score(models):
    model = models[False, False]
    scores = score(model, HOLED).frame
    unscored = LOG.index[LOG["time"].isin(scores["timestamp"][scores["score"].isna()])]
    assert model.reach.warm_up == 2
    assert unscored.tolist() == [0, 1, *range(400, 431), 431, 432, 600, 601]
    assert not scores["is_anomaly"][scores["score"].isna()].any()


def test_a_batch_shorter_than_the_window_is_marked_and_told_the_length_needed(done):
    scores, (warning,) = score(reloaded(done, "ar-wshort"), LOG[:3])
    assert scores["score"].isna().all()
    assert "needs 6 steps in a row" in warning
    assert to_csv(scores).splitlines()[1] == b"0,,0,2024-03-01T00:00:00"


def test_rows_without_times_are_taken_in_order_unless_the_model_reads_the_clock(done):
    model, untimed = reloaded(done, "ar-wshort"), LOG.drop(columns="time")
    scores, warnings = score(model, untimed)
    np.testing.assert_array_equal(scores["score"], score(model, LOG).frame["score"])
    assert "taken as steps in their order" in warnings[0]
    with pytest.raises(InputError, match='Column "time" is missing'):
        score(reloaded(done, "seasonal-mshort"), untimed)


def test_a_clock_change_loses_no_row_and_makes_no_gap(select):
    local = pd.date_range("2024-10-20", periods=400, freq="h", tz="Europe/Rome")
    frame = LOG[:400].assign(time=[moment.isoformat() for moment in local])
    workspace = select(frame, candidates=["ar-wshort"])
    scores = workspace.scores.read()
    assert scores["timestamp"].tolist() == list(local.tz_convert("UTC").tz_localize(None))
    assert scores["score"][5:].notna().all()


def test_repeated_and_missing_times_keep_their_rows(select):
    frame = pd.concat([LOG, LOG[300:303], LOG[:2].assign(time=pd.NaT)], ignore_index=True)
    workspace = select(frame, candidates=["pca-all"])
    assert workspace.scores.read()["score"].isna().tolist() == [False] * 1003 + [True] * 2
    warnings = " ".join(workspace.ranking.read().warnings)
    assert "3 rows repeat an earlier time" in warnings
    assert '2 rows have no "time"' in warnings


def test_a_long_series_is_judged_in_blocks_and_refitted_in_order(select):
    workspace = select(make_log(20_000), candidates=["ar-wshort"], refit=True, contamination=0.001)
    judged = judged_lines(workspace)
    assert (len(judged), judged.min() >= 10_000, (np.diff(judged) > 1).sum()) == (6000, True, 11)
    assert workspace.scores.read()["score"].idxmax() in range(FAULT.start, FAULT.stop + 1)


def test_the_selection_scores_planted_copies_as_the_exported_model_would(done):
    split, planted, name = (
        done.read_split(),
        done.surrogate_states[AnomalyInjection].read(),
        "wknn-k1-wshort",
    )
    rows = split.series.rows.copy()
    rows[split.judged[planted["mix.positions"]]] = planted["mix.rows"]
    detector = CATALOGUE[name].detector(done.arrays(name, "state").read())
    expected = detector.score(type(split.series).unbroken(rows))[split.judged]
    np.testing.assert_allclose(done.arrays(name, "scores").read()["mix"], expected)


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({}, [2, 1, 0]),
        ({"method": "classic"}, [1, 1, 1]),
        ({"kind": "table"}, [1, 1, 1]),
        ({"weights": "0,1,3"}, [0, 1, 3]),
    ],
)
def test_only_auto_leaves_out_cohesion_and_only_for_a_series(select, options, weights):
    given = {"candidates": "ecod,pca-all,hbos-b10", "contamination": 0.02} | options
    ranking = select(make_log(), **given).ranking.read()
    assert list(ranking.weights.model_dump().values()) == weights
    for entry in ranking.ranking:
        values = [entry.metrics[name] for name in ("centrality", "injection", "cohesion")]
        assert entry.points["avg"] == pytest.approx(np.average(values, weights=weights))


def test_a_plant_export_runs_as_it_is_and_its_faults_are_found(select):
    plant = make_plant(machines=1, weeks=4)
    labelled = plant.export.assign(
        fault=plant.export["timestamp"].dt.floor("10min") == plant.faults[0].start
    )
    workspace = select(to_csv(labelled), preset="fast", label_column="fault")
    spans = as_frame(list_anomalies(workspace, workspace, 0, 10)[0], series=True)
    assert [fault.kind for fault in plant.faults if not is_found(fault, spans)] == []
    scores = workspace.scores.read()
    assert scores["score"][scores["timestamp"].dt.day_of_week == 6].isna().all()
    assert workspace.ranking.read().evaluation.anomalies == 1
    pd.testing.assert_frame_equal(score(unpack(workspace.model), plant.export).frame, scores)


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x", "@SUM(A1)", " =x", "\t=x", "a;=x", "a\n@x"])
def test_text_in_a_csv_never_becomes_a_formula(text):
    written = to_csv(
        pd.DataFrame({"name": [text, "flow"], "list": [[text], []], "score": [-1.5, 2]})
    )
    cells = pd.read_csv(io.BytesIO(written), skipinitialspace=False)
    assert cells["score"].tolist() == [-1.5, 2]
    assert cells["name"][1] == "flow"
    for cell in (cells["name"][0], cells["list"][0]):
        assert cell.replace("'", "") == text
        parts = cell.replace(";", "\n").replace("\t", "\n").split("\n")
        assert not any(part.strip().startswith(tuple("=+-@")) for part in parts)


@pytest.mark.parametrize("causal", [False, True])
def test_a_few_absent_rows_are_bridged_and_no_jump(select, causal):
    log = LOG.drop([*range(800, 803), *range(898, 901)])
    workspace = select(log, candidates=["ar-wshort"], contamination=0.01, causal=causal)
    scores = workspace.scores.read().set_axis(log.index)
    assert scores["score"][5:].notna().all()
    assert scores["score"].loc[780:].max() < scores["score"].max() / 3
    assert workspace.ranking.read().series.filled == 6 * 3


def test_rows_at_another_rate_or_of_more_machines_do_not_pass_silently(select, done):
    (warning, _) = score(reloaded(done, "ar-wshort"), LOG[::4]).warnings
    assert "about 4 steps apart" in warning
    long = LOG.melt("time", var_name="tag").assign(line="one")
    model = unpack(select(long, candidates=["pca-all"], contamination=0.01).model)
    with pytest.raises(InputError, match='mix several values of "line"'):
        score(model, pd.concat([long, long.assign(line="two")]))


def test_a_refitted_model_does_not_flag_most_new_rows(select):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(8000, 8)))
    drifting = noise.ewm(alpha=0.03).mean()[200:]
    options = {"kind": "series", "contamination": 0.01, "refit": True}
    model = unpack(select(drifting[:4000], candidates=["knn-k10-mshort"], **options).model)
    assert score(model, drifting[4000:]).frame["is_anomaly"].mean() < 0.05


def test_labels_that_are_a_tag_of_a_long_table_only_judge(select):
    long = LOG.assign(known=LOG.index.isin(LOG.index[FAULT]) * 1.0).melt("time", var_name="tag")
    ranking = select(long, candidates=QUICK_ON_SERIES, label_column="known").ranking.read()
    assert (ranking.evaluation.anomalies, ranking.series.sensors) == (
        8,
        ("flow", "heat", "pressure"),
    )

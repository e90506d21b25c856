"""A selection judged by events, in Python and with the command."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.failing import FAILURES, ON_FAILING, failing_log
from tests.support.tables import plant_table
from uoms.analyses.events.evaluation import xgbod
from uoms.core.scratch import ScratchFolder
from uoms.selection.results import row_scores

LOG, EVENTS = failing_log()


@pytest.fixture(scope="module")
def opened(select):
    return lambda data, **options: uoms.Selection(select(data, **options), None, ScratchFolder())


@pytest.fixture(scope="module")
def selection(opened):
    return opened(LOG, candidates=ON_FAILING)


def aucs(evaluation):
    return evaluation.ranking.set_index("name")["auc"]


def test_every_candidate_is_judged_and_the_ranking_stays(selection):
    before = selection._workspace.ranking.path.read_bytes()
    found = uoms.evaluate_events(selection, EVENTS)
    assert set(found.ranking["name"]) == {*ON_FAILING, "recommended"}
    assert (found.detector, found.auc) == ("recommended", aucs(found)["recommended"])
    assert aucs(found)[found.best] == aucs(found).max() > 0.98
    assert aucs(found)["pca-all-m48"] < 0.9
    assert "optimistic" in found.warnings[0]
    assert found.export("pca-all").score(LOG).equals(selection.export("pca-all").score(LOG))
    assert selection._workspace.ranking.path.read_bytes() == before


def zone_warnings(evaluation):
    return [each for each in evaluation.warnings if "timezone" in each]


def test_a_log_and_events_without_a_zone_raise_no_doubt(selection):
    assert not zone_warnings(selection.evaluate_events(EVENTS))
    zoned = EVENTS["start"].dt.tz_localize("UTC")
    assert "set scores_timezone" in zone_warnings(selection.evaluate_events(zoned))[0]


@pytest.mark.parametrize("options", [{}, {"step": "2h"}])
def test_a_selection_knows_that_its_log_had_a_zone(opened, options):
    log = LOG.assign(time=LOG["time"].dt.tz_localize("Asia/Tokyo"))
    own, local = opened(log, candidates=["pca-all"], **options), EVENTS["start"]
    assert "UTC because its times have a zone" in zone_warnings(own.evaluate_events(local))[0]
    told = own.evaluate_events(local, events_timezone="Asia/Tokyo")
    zoned = own.evaluate_events(local.dt.tz_localize("Asia/Tokyo"))
    assert zone_warnings(told) == zone_warnings(zoned) == []
    assert told.details["events"] == zoned.details["events"]
    assert pd.Timestamp(told.details["events"][0]["start"]) == local[0] - pd.Timedelta("9h")
    with pytest.raises(uoms.InputError, match="Leave scores_timezone out"):
        own.evaluate_events(local, scores_timezone="Asia/Tokyo")


def test_with_hindsight_the_aucs_are_those_of_the_exported_models_scores(selection):
    found = selection.evaluate_events(EVENTS, hindsight=True, window="12h")
    for name in ("recommended", "pca-all-m48"):
        with pytest.warns(UserWarning, match="warm-up"):
            scores = found.export(name).score(LOG)
        assert uoms.evaluate_events(scores, EVENTS, window="12h").auc == aucs(found)[name]


@pytest.mark.filterwarnings("ignore:.*warm-up")
@pytest.mark.parametrize("name", ["recommended", "pca-all-m48"])
def test_by_default_a_row_has_the_score_that_it_gets_while_it_is_the_newest(selection, name):
    found = selection.evaluate_events(EVENTS, window="1h", detector=name)
    model, scores = found.export(name), found.windows.set_index("end")["score"]
    for row in (FAILURES[0], 500, FAILURES[-1]):
        live = model.decision_function(LOG[: row + 1])[-1]
        assert scores[LOG["time"][row]] == pytest.approx(live)


def test_scores_are_worked_out_once_and_saved_with_the_selection(selection, tmp_path, monkeypatch):
    first = selection.evaluate_events(EVENTS)
    selection.save(tmp_path)
    monkeypatch.setattr(row_scores, "score_all", None)
    assert uoms.reopen(tmp_path).evaluate_events(EVENTS).details == first.details


def test_kept_scores_never_reach_another_selection(opened, selection):
    selection.evaluate_events(EVENTS)
    other = opened(LOG[:500], candidates=["pca-all"])._workspace
    selection._score_cache.copy_to(other)
    assert not (other.root / row_scores.FOLDER).exists()


def test_a_candidate_that_fails_on_some_row_is_skipped_with_its_reason(opened, monkeypatch):
    own, score_all = opened(LOG, candidates=ON_FAILING[:3], method="classic"), row_scores.score_all
    unlucky = own.ranking["name"][2]
    own.evaluate_events(EVENTS, candidates=list(own.ranking["name"][:2]))
    monkeypatch.setattr(row_scores, "score_all", lambda *given: score_all(*given) + {}["x"])
    found = own.evaluate_events(EVENTS).details
    assert found["skipped"] == [{"name": unlucky, "reason": "raised KeyError: 'x'"}]
    assert len(found["detectors"]) == 3


def test_a_refitted_and_reviewed_model_is_judged_as_it_is(opened):
    own = opened(LOG, candidates=["knn-k10-mshort", "pca-all"], refit=True)
    own.evaluate_events(EVENTS)
    own.feedback(
        [{"start": 701, "end": 706, "is_anomaly": False}, {"row": 640, "is_anomaly": True}]
    )
    found = own.evaluate_events(EVENTS, hindsight=True)
    outside = uoms.evaluate_events(own.scores, EVENTS)
    np.testing.assert_allclose(found.windows["score"], outside.windows["score"])
    assert any("The recommended model" in each for each in found.warnings)


def test_with_no_time_column_events_are_row_numbers(opened):
    own = opened(LOG.drop(columns="time"), kind="series", candidates=["pca-all"])
    assert own.evaluate_events(FAILURES, window=6).auc > 0.98


def test_a_step_of_a_grid_counts_from_its_end(opened):
    own = opened(LOG, step="4h", candidates=["pca-all"])
    used = [own.evaluate_events(EVENTS, hindsight=h).details["samples"]["used"] for h in (0, 1)]
    assert used == [FAILURES[-1] // 4, FAILURES[-1] // 4 + 1]


def test_a_machine_takes_its_own_events_from_the_plants_list():
    plant = pd.concat([LOG[:400].assign(machine="a"), LOG[:400].assign(machine="b")])
    grouped = uoms.select(plant, group_by="machine", candidates=["pca-all"])
    events = EVENTS[:2].assign(machine=["a", "b"])
    found = grouped.children["b"].evaluate_events(events).details["events"]
    assert [each["start"] for each in found] == [EVENTS["start"][1].isoformat()]
    with pytest.raises(uoms.InputError, match='None has the machine "b"'):
        grouped.children["b"].evaluate_events(events[:1])
    with pytest.raises(uoms.InputError, match="children"):
        uoms.evaluate_events(grouped, events)


def test_a_table_and_an_unknown_candidate_are_refused(opened, selection):
    with pytest.raises(uoms.InputError, match="kind set to series"):
        opened(plant_table(), candidates=["ecod"]).evaluate_events([10])
    with pytest.raises(uoms.InputError, match='ranked no candidate "knn"'):
        selection.evaluate_events(EVENTS, candidates="knn")


def test_xgbod_learns_from_earlier_events_only_and_scores_without_xgboost(selection, tmp_path):
    pytest.importorskip("xgboost")
    found = selection.evaluate_events(EVENTS, xgbod=True, detector="xgbod")
    assert found.details["after"] == EVENTS["start"][2].isoformat()
    assert set(found.ranking["positives"]) == {3}
    assert found.windows["start"].min() >= EVENTS["start"][2]
    assert found.auc > 0.8
    moved = EVENTS.assign(start=EVENTS["start"] + pd.to_timedelta([0, 0, 0, 30, 30, 30], "h"))
    again = selection.evaluate_events(moved, xgbod=True, detector="xgbod")
    assert (again.detector, again.auc < found.auc) == (found.detector, True)

    (model := found.export(found.detector)).save(tmp_path / "model.uoms")
    assert model.threshold == 0.1
    after = found.details["after"]
    assert uoms.evaluate_events(model.score(LOG), EVENTS, after=after).auc == found.auc
    program = (
        "import sys, uoms; uoms.load('model.uoms').score({'flow': 0, 'pressure': 1, 'heat': 0});"
        "sys.exit(bool({'xgboost', 'sklearn', 'torch'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_xgbod_says_what_it_lacks(selection, monkeypatch):
    pytest.importorskip("xgboost")
    with pytest.raises(uoms.InputError, match="needs two events"):
        selection.evaluate_events(EVENTS[:1], xgbod=True)
    with pytest.raises(uoms.InputError, match="there is none"):
        selection.evaluate_events(EVENTS, xgbod=True, after="2024-03-02")
    monkeypatch.setattr(xgbod, "find_spec", lambda name: None)
    with pytest.raises(uoms.InputError, match=r"\[xgbod\]"):
        selection.evaluate_events(EVENTS, xgbod=True)


def run(folder, *words):
    return subprocess.run([UOMS, "evaluate", *words], cwd=folder, capture_output=True, text=True)


def test_the_command_prints_saves_exports_and_keeps_the_scores(opened, tmp_path):
    opened(LOG, candidates=ON_FAILING[:3]).save(tmp_path / "result")
    EVENTS.to_csv(tmp_path / "stops.csv", index=False)
    ran = run(tmp_path, "result", "--events", "stops.csv", "--out", "ev", "--export", "best.uoms")
    assert ran.returncode == 0, ran.stderr
    assert "Windows of 6 hours, by mean: 6 before an event" in ran.stdout
    assert "optimistic" in ran.stderr
    log = (tmp_path / "result/scores.csv").read_bytes()
    refused = run(tmp_path, "result", "--events", "stops.csv", "--export", "result/scores.csv")
    assert "is not a model, and would be overwritten" in refused.stderr
    assert (tmp_path / "result/scores.csv").read_bytes() == log
    best = json.loads((tmp_path / "ev/evaluation.json").read_text())["best"]["name"]
    assert f"Wrote {best} to best.uoms" in ran.stderr
    assert uoms.load(tmp_path / "best.uoms").columns
    assert pd.read_csv(tmp_path / "ev/windows.csv")["positive"].sum() == 6
    assert len(list(tmp_path.glob(f"result/.selection/{row_scores.FOLDER}/*"))) == 3

    times = ",".join(map(str, EVENTS["start"])).replace(",", "; ", 1).replace(",", "\n", 1)
    ran = run(tmp_path, "result/scores.csv", "--events", times, "--json", "--aggregation", "nab")
    expected = uoms.evaluate_events(tmp_path / "result/scores.csv", EVENTS, aggregation="nab")
    assert json.loads(ran.stdout) == expected.details


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--export", "m.uoms"], "--export needs a selection"),
        (["--out", "."], "would overwrite"),
        (["--window", "0"], "above 0"),
        (["~$scores.xlsx"], "does not exist"),
        (["12:00"], "Quote a time with its date"),
        (["resutl", "--export", "m.uoms"], '"resutl" does not exist'),
    ],
)
def test_the_command_refuses_bad_input(tmp_path, words, message):
    (tmp_path / "auc.csv").write_text("t,score\n1,1\n2,2\n")
    ran = run(tmp_path, "auc.csv", "--events", "2", *words)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert message in ran.stderr

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.barometer import ODD_LINE, ODD_ROW, barometer_report
from tests.support.tables import as_csv, make_log, two_groups
from uoms._cli.review_display import show_question, sparkline
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.workspace.folder import Workspace

TABLE, TRUTH = two_groups(300)
POOL = ["pca-all", "hbos-b10", "anne-s32-t30"]


@pytest.fixture(scope="module")
def selected():
    return uoms.select(TABLE.set_axis([f"unit {i}" for i in range(300)]), candidates=POOL)


@pytest.fixture(scope="module")
def saved(selected, tmp_path_factory):
    selected.save(folder := tmp_path_factory.mktemp("saved"))
    return folder


@pytest.fixture
def out(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "out")


def run(*words, typed=""):
    return subprocess.run([UOMS, *words], input=typed, capture_output=True, text=True)


def test_feedback_revises_the_selection_and_not_its_earlier_models(selected, saved):
    model, scores = selected.model, selected.scores
    answers = [each | {"is_anomaly": TRUTH[each["row"]]} for each in selected.review(6)]
    assert selected.feedback(answers) is selected
    assert (selected.revision, selected.details["revision"], len(selected.verdicts)) == (2, 2, 6)
    assert selected.scores.index.equals(scores.index)
    assert not np.allclose(selected.scores["score"], scores["score"])
    np.testing.assert_allclose(selected.model.decision_function(TABLE), selected.scores["score"])
    np.testing.assert_allclose(model.decision_function(TABLE), scores["score"])
    assert selected.at(1).scores.equals(scores)
    assert selected.anomalies()["score"][0] == selected.scores["score"].max()
    for wrong, message in {
        lambda: selected.at(3): "no revision 3",
        lambda: selected.at(1).feedback({0: True}): "to revision 2",
        lambda: selected.feedback({300: True}): "no row 300",
        lambda: selected.review(0): "1 to 100",
    }.items():
        with pytest.raises(uoms.InputError, match=message):
            wrong()
    assert selected.revision == 2


def test_the_slower_of_two_reviews_is_told_to_reopen_the_folder_and_not_to_delete_it(out):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([UOMS, "review", out], text=True, **pipes) as slower:
        # It has read the folder once it shows a question.
        assert slower.stdout.read(1)
        assert run("review", out, "--verdict", "12=normal").returncode == 0
        _, said = slower.communicate("y\nq\n", timeout=120)
    assert slower.returncode == 2
    assert "reviewed meanwhile" in said
    assert "Open it again" in said
    assert "delete" not in said
    assert uoms.reopen(out).verdicts == [{"row": 12, "is_anomaly": False}]


def test_saved_verdicts_come_back_and_are_never_overwritten(out):
    mine, theirs = uoms.reopen(out), uoms.reopen(out)
    mine.feedback({0: True}).feedback({12: False}).save(out)
    assert uoms.reopen(out).verdicts == [
        {"row": 0, "is_anomaly": True},
        {"row": 12, "is_anomaly": False},
    ]
    assert uoms.load(out / "model.uoms").threshold == mine.model.threshold
    with pytest.raises(uoms.InputError, match="2 verdicts that would be lost"):
        theirs.feedback({1: False}).save(out)
    (file := out.with_name("rows.csv")).write_bytes(as_csv(TABLE))
    refused = run("select", file, "--out", out)
    assert (refused.returncode, "would be lost" in refused.stderr) == (2, True)
    assert json.loads((out / "ranking.json").read_text())["revision"] == 3
    assert [each.name for each in out.glob(".*")] == [".selection"]


def test_the_command_asks_in_rounds_and_keeps_what_was_answered_when_the_input_ends(out):
    rows = [each["row"] for each in uoms.reopen(out).review(3)]
    ran = run("review", out, "-n", "3", typed="y\nwhat\nu\nn\ns\nyes\nn\n")
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.count(f"Row {rows[1]};") == 2
    assert "\nSaved revision 3" in ran.stdout
    reviewed = uoms.reopen(out)
    assert reviewed.verdicts[:2] == [
        {"row": rows[0], "is_anomaly": False},
        {"row": rows[2], "is_anomaly": True},
    ]
    assert len(reviewed.verdicts) == 3
    assert (
        run("score", out / "model.uoms", _written(out)).stdout == (out / "scores.csv").read_text()
    )


def test_the_command_lists_the_verdicts_in_force_as_it_takes_them(out):
    given = ["0=anomaly", "3-5=normal", "9=normal", "9=unknown"]
    printed = run("review", out, *(f"--verdict={each}" for each in given), "--list").stdout
    count, *lines = printed.splitlines()[-3:]
    assert count.startswith("Verdicts in force: 2.")
    assert [line.split() for line in lines] == [["3-5=normal"], ["0=anomaly", "Row", "0"]]
    listed = json.loads(run("review", out, "--list", "--json").stdout)["verdicts"]
    assert [(each["start"], each["end"]) for each in listed] == [(3, 5), (0, 0)]


def test_the_command_names_a_rows_line_and_tells_close_values_apart(tmp_path):
    (file := tmp_path / "gauges.csv").write_bytes(barometer_report())
    chosen = run("select", file, "--candidates", "ecod,knn-k10", "--out", out := tmp_path / "out")
    assert f"row {ODD_ROW} (tag g-{ODD_ROW}) on line {ODD_LINE}" in chosen.stdout
    worst = pd.read_csv(out / "anomalies.csv").iloc[0]
    assert (worst["row"], worst["file_line"]) == (ODD_ROW, ODD_LINE)
    value, low, high = re.findall(r"1,013\.\d+", worst["reasons"])
    assert low < high < value
    low, high = re.search(r"(1013\S*) to (1013\S*)", run("review", out).stdout).groups()
    assert float(low) < float(high)


def test_a_question_says_what_is_usual(tmp_path):
    table = TABLE.assign(site=["north", "south", "south", "south"] * 75)
    (selection := uoms.select(table, candidates=POOL)).save(tmp_path)
    printed = run("review", tmp_path).stdout
    assert "{:.4g} to {:.4g}".format(*TABLE["a"].quantile([0.05, 0.95])) in printed
    share = {"north": 25, "south": 75}[selection.review(1)[0]["values"]["site"]]
    assert f"in {share}.0% of rows" in printed


def test_a_span_is_drawn_in_time_order_among_its_neighbours(tmp_path, capsys):
    log = make_log().assign(heat=lambda log: np.where(log.index == 703, 50, log["heat"]))
    uoms.select(log[::-1], candidates=["pca-all"]).save(tmp_path)
    times = {"start_time": None, "end_time": None}
    span = {"start": 299, "end": 292, "row": 296, "score": 9, "drivers": [], "values": {"heat": 50}}
    show_question(
        span | times | {"ids": {}, "reasons": []},
        KnownLabels(Workspace(tmp_path / ".selection"), []),
    )
    assert f"{'▁' * 12}[▁█▁▁]{'▁' * 4}" in capsys.readouterr().out


def test_a_sparkline_shows_a_lasting_shift_and_leaves_a_gap_blank():
    high, absent = np.array([7.0, 6.0]), np.array([np.nan])
    assert sparkline([[high, absent], [high], []], np.array([0, 0.5, 1])).lstrip() == "█ [█]"


def _written(out):
    (file := out.with_name("rows.csv")).write_bytes(as_csv(TABLE))
    return file


def test_the_command_takes_verdicts_as_flags_and_prints_questions_as_json(out):
    ran = run("review", out, "--verdict", "0=anomaly", "--verdict", "3-5=normal", "--json")
    reviewed = uoms.reopen(out)
    assert json.loads(ran.stdout) == {"rows": reviewed.review()}
    assert reviewed.verdicts == [
        {"row": 0, "is_anomaly": True},
        {"start": 3, "end": 5, "is_anomaly": False},
    ]
    for words, message in {
        (out, "--verdict", "0=maybe"): "17=anomaly",
        (out.parent,): 'such as "',
        (out / "none",): "holds no selection",
    }.items():
        refused = run("review", *words)
        assert (refused.returncode, message in refused.stderr) == (2, True)


def test_a_groups_verdicts_go_by_the_files_rows():
    table = pd.concat([TABLE.assign(site="north"), TABLE.assign(site="south")])
    south = uoms.select(table, candidates=["pca-all"], group_by="site").children["south"]
    assert min(each["row"] for each in south.review()) >= 300
    assert south.feedback({300: True}).scores["is_anomaly"].iloc[0]
    with pytest.raises(uoms.InputError, match="this group's rows are among 300 to 599"):
        south.feedback({0: True})

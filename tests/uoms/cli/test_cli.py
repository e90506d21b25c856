import inspect
import json
import os
import signal
import subprocess

import psutil
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from benchmarks.rig.servers import eventually
from tests.support.running import ENDLESS, is_gone
from tests.support.tables import QUICK, as_csv, make_log, plant_table
from uoms._cli.commands import selections
from uoms.selection.options.schema import Options


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    (folder / "plant.csv").write_bytes(as_csv(plant_table()))
    (folder / "short.csv").write_bytes(as_csv(plant_table()[["flow", "heat"]][:5]))
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return lambda *words: subprocess.run([UOMS, *words], cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def selected(run):
    flags = "--out out --aggregation borda --injection spike --ignore heat --ignore site --seed 3"
    return run("select", "plant.csv", "--candidates", ",".join(QUICK), *flags.split())


def test_every_option_is_a_flag():
    assert Options.model_fields.keys() <= inspect.signature(selections.select).parameters.keys()


def test_select_prints_the_top_and_writes_the_files(selected, folder):
    assert selected.returncode == 0, selected.stderr
    ranking = json.loads((folder / "out" / "ranking.json").read_text())
    first = ranking["ranking"][0]
    assert (ranking["aggregation"], ranking["seed"], first["ranks"]["borda"]) == ("borda", 3, 1)
    assert all(e["metrics"]["injection"] == e["metrics"]["spike"] for e in ranking["ranking"])
    assert f"Recommended: {first['name']}." in selected.stdout


def test_score_prints_what_select_wrote(selected, run, folder):
    assert (
        run("score", "out/model.uoms", "plant.csv").stdout
        == (folder / "out" / "scores.csv").read_text()
    )


def test_inspect_prints_the_profile_and_says_why_a_table_is_unusable(run):
    assert json.loads(run("inspect", "plant.csv", "--json").stdout)["rows"] == 300
    assert "20" in json.loads(run("inspect", "short.csv", "--json").stdout)["warnings"][-1]


def test_names_are_never_markup_or_terminal_commands(run, folder):
    names = {"flow": "[/bold]", "heat": "\x1b[2Jh"}
    (folder / "odd.parquet").write_bytes(plant_table().rename(columns=names).to_parquet())
    shown = run("inspect", "odd.parquet").stdout
    assert "[/bold]" in shown
    assert "\x1b" not in shown


def test_detectors_lists_the_catalogue(run):
    assert "knn-k10" in run("detectors").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("select nothing.csv", '"nothing.csv" does not exist'),
        ("select short.csv", "20"),
        ("select plant.csv --contamination 9", '"contamination"'),
        ("select plant.csv --out plant.csv/results", "not a writable folder"),
        ("select out/scores.csv --out out", "would overwrite"),
        ("score plant.csv plant.csv", "not a uoms model file"),
        ("score out/model.uoms short.csv", 'Columns "pressure", "running" are missing'),
        ("inspect plant.csv --ignore nope", '"nope"'),
    ],
)
def test_bad_input_exits_with_2_and_one_line(selected, run, words, cause):
    failed = run(*words.split())
    assert (failed.returncode, failed.stdout, failed.stderr.count("\n")) == (2, "", 1)
    assert cause in failed.stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_select_leaves_no_copy_of_the_data_and_no_process(folder, tmp_path, ending):
    command = [UOMS, "select", "plant.csv", "--candidates", json.dumps(ENDLESS)]
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(ending, signal.SIG_DFL),
    ) as process:
        eventually(lambda: list(tmp_path.glob("uoms-*/calibration.json")))
        (child,) = psutil.Process(process.pid).children()
        process.send_signal(ending)
    assert process.returncode == 128 + ending
    assert is_gone(child)
    assert not list(tmp_path.glob("uoms-*"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("score log.csv plant/model.uoms", "uoms score plant/model.uoms log.csv"),
        ("score plant log.csv", 'Give its model: "plant/model.uoms"'),
        ("score patterns.json log.csv", "uoms patterns apply patterns.json log.csv"),
        ("diagnose plant/model.uoms", "a uoms model, not a table"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_file_in_the_wrong_place_is_recognised(select, tmp_path, words, message):
    (log := make_log()[:200]).to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "plant").mkdir()
    uoms.load(select(log, candidates="pca-all").model).save(tmp_path / "plant/model.uoms")
    uoms.find_patterns(log[["flow"]], frame=10).model.save(tmp_path / "patterns.json")
    ran = subprocess.run([UOMS, *words.split()], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr


def test_threshold_writes_a_model_whose_worst_rows_score_prints(selected, run):
    moved = run("threshold", "out/model.uoms", "--contamination", "0.01", "--out", "moved.uoms")
    assert "It flags 1.00% of the rows" in moved.stdout, moved.stderr
    printed = run("score", "moved.uoms", "plant.csv", "--top", "5").stdout.splitlines()
    assert [line.rpartition(",")[2] for line in printed[1:]] == list("11100")
    refused = run("threshold", "out/model.uoms", "--threshold", "1", "--out", "plant.csv")
    assert (refused.returncode, "plant.csv" in refused.stderr) == (2, True)

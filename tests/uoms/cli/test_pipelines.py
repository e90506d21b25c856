"""The commands as steps in a pipeline: standard input, queries, --out and --fail-on."""

import io
import json
import os
import subprocess
import zipfile

import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from tests.support.databases import PASSWORD, on_postgres
from tests.support.tables import PLANTED, as_csv, make_log, plant_table

TABLE = plant_table()
SQL = "SELECT * FROM plant ORDER BY id"


@pytest.fixture(scope="module")
def model(select):
    return uoms.load(select(TABLE, candidates="knn-k10", contamination=4 / 300).model)


@pytest.fixture
def run(model, tmp_path):
    model.save(tmp_path / "model.uoms")
    (tmp_path / "plant.csv").write_bytes(as_csv(TABLE))

    def run(script, **variables):
        environment = os.environ | {"uoms": UOMS} | variables
        command = ["bash", "-c", script]
        pipes = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        return subprocess.run(command, cwd=tmp_path, env=environment, **pipes)

    return run


def test_a_dash_is_standard_input(run, tmp_path):
    ran = run(
        "gzip < plant.csv | $uoms select - --candidates ecod --out result > /dev/null"
        " && cat plant.csv | $uoms score result/model.uoms - --out -"
    )
    assert ran.stdout == (tmp_path / "result/scores.csv").read_text(), ran.stderr
    assert json.loads(run("$uoms inspect - --json < plant.csv").stdout)["rows"] == 300
    assert json.loads(run("cp plant.csv ./-; $uoms inspect ./- --json").stdout)["rows"] == 300


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("new/scores.csv", pd.read_csv),
        ("scores.PARQUET", pd.read_parquet),
        ("scores.json", lambda path: pd.DataFrame(json.loads(path.read_text()))),
        ("s.jsonl", lambda path: pd.DataFrame(map(json.loads, path.read_text().splitlines()))),
    ],
)
def test_out_has_its_suffixs_format_even_if_the_step_fails(run, model, tmp_path, name, read):
    ran = run(f"$uoms score model.uoms plant.csv --out {name} --fail-on anomaly")
    assert (ran.returncode, ran.stderr) == (3, "--fail-on anomaly: 4 of 300 rows flagged.\n")
    found = read(tmp_path / name).astype({"is_anomaly": bool})
    pd.testing.assert_frame_equal(found, model.score(tmp_path / "plant.csv"), check_exact=True)


def test_fail_on_judges_every_row_by_the_conditions_that_are_named(run, select, tmp_path):
    log = make_log(200)
    (tmp_path / "log.csv").write_bytes(as_csv(log))
    uoms.load(select(log, candidates="ar-wshort", causal=True).model).save(tmp_path / "log.uoms")
    both = "--fail-on anomaly --fail-on unscored"
    assert run(f"head -6 plant.csv | $uoms score model.uoms - {both}").returncode == 0
    assert run("$uoms score model.uoms plant.csv --fail-on unscored").returncode == 0
    ran = run("$uoms score log.uoms log.csv --top 1 --fail-on unscored")
    assert (ran.returncode, len(pd.read_csv(io.StringIO(ran.stdout)))) == (3, 1)
    run("$uoms score log.uoms log.csv --out log.json")
    first = {"row": 0, "score": None, "is_anomaly": False, "timestamp": "2024-03-01T00:00:00"}
    assert json.loads((tmp_path / "log.json").read_text())[0] == first


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("plant.csv --out ./plant.csv", "would overwrite"),
        ("- --out plant.csv < plant.csv", "would overwrite"),
        ("plant.csv --out model.uoms", "would overwrite"),
        ("--query 'SELECT 1' --query-url sqlite:///shop --out shop", "would overwrite"),
        ("plant.csv --out scores.xlsx", 'cannot be written as ".xlsx"'),
        ("plant.csv --out pipe", "not a regular file"),
        ("plant.csv --out $URL", "given as a URL"),
        ("$URL", "use --query and --query-url"),
        ("plant.csv --out-table scores", "needs a database"),
        ("--query 'SELECT 1'", "needs a database"),
        ("plant.csv --query 'SELECT 1'", "not both"),
        ("", "Give the data"),
        ("-", "Standard input is empty"),
    ],
)
def test_a_wrong_step_exits_with_2_and_changes_nothing(run, tmp_path, words, cause):
    os.mkfifo(tmp_path / "pipe")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    ran = run(f"$uoms score model.uoms {words}", URL=f"postgresql://ann:{PASSWORD}@127.0.0.1/shop")
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1), ran.stderr
    assert cause in ran.stderr
    assert PASSWORD not in ran.stderr
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("words", ["score $URL plant.csv", "select plant.csv --out $URL"])
def test_a_url_is_taken_for_no_model_and_no_folder(run, words):
    ran = run(f"$uoms {words}", URL=f"postgresql://ann:{PASSWORD}@127.0.0.1/shop")
    assert (ran.returncode, "URL" in ran.stderr, PASSWORD in ran.stderr) == (2, True, False)


def test_a_nightly_job_selects_scores_and_writes_by_id(run, database, tmp_path):
    database.store("plant", TABLE)
    ran = run(
        f"""set -e
        $uoms select --query "{SQL}" --id-columns id --candidates knn-k10 --out result
        for rows in "id LIKE 'unit-01%'" "id < 'unit-0150'" "id > 'unit-0199'" "id = ''"; do
            $uoms score result/model.uoms --query "SELECT * FROM plant WHERE $rows" \\
                --out-table scores
        done""",
        UOMS_QUERY_URL=database.url,
    )
    assert ran.returncode == 0, ran.stderr
    assert len(database.run("SELECT 1 FROM scores JOIN plant USING (id)")) == 300
    worst = database.run("SELECT id FROM scores ORDER BY score DESC LIMIT 4")
    assert sorted(worst) == [(each,) for each in TABLE["id"][PLANTED]]

    for file in filter(os.path.isfile, (tmp_path / "result").rglob("*")):
        parts = [file.read_bytes()]
        if file.suffix == ".uoms":
            with zipfile.ZipFile(file) as archive:
                parts = list(map(archive.read, archive.namelist()))
        assert not any(text.encode() in part for part in parts for text in (PASSWORD, SQL))


@on_postgres
def test_scores_go_to_another_database_and_never_over_their_source(run, database, tmp_path):
    database.store("plant", TABLE)
    score = f'$uoms score model.uoms --query "{SQL}" --query-url "{database.url}"'
    refused = run(f"{score} --out-table plant --out scores.csv")
    assert (refused.returncode, "not a table of scores" in refused.stderr) == (2, True)
    assert (len(database.frame("plant")), (tmp_path / "scores.csv").exists()) == (300, False)
    ran = run(f"{score} --out-table s --top 9 --fail-on anomaly", UOMS_OUT_URL="sqlite:///new.db")
    assert (ran.returncode, ran.stdout) == (3, "Wrote 9 rows, 4 flagged, to the table s\n")
    inspected = run("$uoms inspect --query 'SELECT * FROM s' --query-url sqlite:///new.db --json")
    assert json.loads(inspected.stdout)["rows"] == 9


def test_help_shows_no_url_and_scoring_a_file_imports_no_sqlalchemy(run):
    variables = {"PYTHONPROFILEIMPORTTIME": "1", "UOMS_QUERY_URL": f"postgresql://a:{PASSWORD}@b"}
    ran = run("$uoms score --help && $uoms score model.uoms plant.csv --out s.json", **variables)
    assert (ran.returncode, "UOMS_QUERY_URL" in ran.stdout) == (0, True)
    assert PASSWORD not in ran.stdout
    assert "uoms.table_io.read" in ran.stderr
    assert "sqlalchemy" not in ran.stderr

"""Starts MLflow's tracking and scoring servers, which is slow: run by `make test-outside`."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import pytest

import uoms
from benchmarks.rig.environments import new_environment
from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import eventually, free_port
from tests.releases.test_releases import unpack
from tests.releases.write import STORED
from tests.support.mlflow_rows import CASES, OPTIONS, TABLE, requests

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PROGRAMS = Path(sys.executable).parent


@contextmanager
def mlflow_server(folder, *arguments, programs=PROGRAMS, **settings):
    """Yield a client once the server is healthy. Its processes are a group, and end together."""
    port = free_port()
    path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    command = [programs / "mlflow", *arguments, "--host", "127.0.0.1", "--port", str(port)]
    with (log := folder / f"{arguments[0]}.log").open("w") as file:
        process = subprocess.Popen(
            [*command, "--workers", "1"],
            cwd=folder,
            env=os.environ | path | settings,
            stdout=file,
            stderr=file,
            start_new_session=True,
        )

    def is_healthy():
        assert process.poll() is None, log.read_text()
        with suppress(httpx.TransportError):
            return client.get("/health").is_success

    try:
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False
        ) as client:
            eventually(is_healthy, 300)
            yield client
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture(scope="module")
def result():
    return uoms.select(TABLE, **OPTIONS)


@pytest.fixture(scope="module")
def tracking(result, tmp_path_factory):
    """A tracking server that holds the artifacts itself, with the result exported to it."""
    folder = tmp_path_factory.mktemp("tracking")
    stores = ("--backend-store-uri", "sqlite:///mlflow.db", "--artifacts-destination", "artifacts")
    with mlflow_server(
        folder, "server", *stores, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    ) as client:
        result.save(folder / "result")
        flags = ("--tracking-uri", str(client.base_url), "--register", "pumps", "--alias", "best")
        ran = Installation(folder).run("export", "result", *flags)
        assert ran.returncode == 0, ran.stderr
        yield client


@pytest.fixture(scope="module")
def programs(result, tmp_path_factory):
    """Those of a new environment that holds only what the exported model asks for."""
    folder = tmp_path_factory.mktemp("exported")
    result.model.save(folder / "model", format="mlflow")
    return new_environment(
        folder / "venv", "--requirement", "requirements.txt", cwd=folder / "model"
    )


@pytest.fixture(scope="module")
def scoring(tracking, programs, tmp_path_factory):
    serve = ("models", "serve", "--model-uri", "models:/pumps@best", "--env-manager", "local")
    folder = tmp_path_factory.mktemp("scoring")
    with mlflow_server(
        folder, *serve, programs=programs, MLFLOW_TRACKING_URI=str(tracking.base_url)
    ) as client:
        yield client


def test_the_tracking_server_holds_the_run_and_its_files(tracking, result):
    def get(route, **params):
        return tracking.get(f"/api/2.0/mlflow/{route}", params=params).raise_for_status().json()

    run_id = get("registered-models/alias", name="pumps", alias="best")["model_version"]["run_id"]
    run = get("runs/get", run_id=run_id)["run"]
    metrics = {each["key"]: each["value"] for each in run["data"]["metrics"]}
    assert run["info"]["status"] == "FINISHED"
    assert metrics["flagged"] == result.scores["is_anomaly"].sum()
    files = {each["path"] for each in get("artifacts/list", run_id=run_id)["files"]}
    assert files >= {"candidates.json", "ranking.json", "report.html"}


def test_the_models_own_requirements_load_it_and_an_older_export(programs, result, tmp_path):
    record = unpack(STORED / "0.1.0" / "files.zip", tmp_path)
    result.model.save(tmp_path / "new", format="mlflow")
    TABLE.to_parquet(tmp_path / "rows.parquet")
    program = """
import importlib.util, json, mlflow, pandas
assert not any(map(importlib.util.find_spec, ["torch", "sklearn", "sqlalchemy"]))
rows = {"new": pandas.read_parquet("rows.parquet"), "mlflow": pandas.read_csv("table.csv")}
print(json.dumps([list(mlflow.pyfunc.load_model(n).predict(rows[n])["score"]) for n in rows]))
"""
    ran = subprocess.run([programs / "python", "-c", program], cwd=tmp_path, capture_output=True)
    assert ran.returncode == 0, ran.stderr
    new, older = json.loads(ran.stdout)
    np.testing.assert_allclose(new, result.model.decision_function(TABLE))
    np.testing.assert_allclose(older, [each["score"] for each in record["mlflow"]], rtol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_the_scoring_server_gives_the_native_scores_in_every_form(scoring, result, case):
    expected = result.model.decision_function(CASES[case])
    for form, (content_type, body) in requests(CASES[case]).items():
        answer = scoring.post("/invocations", content=body, headers={"Content-Type": content_type})
        assert answer.status_code == 200, (form, answer.text)
        scores = [each["score"] for each in answer.json()["predictions"]]
        np.testing.assert_allclose(scores, expected, err_msg=form)


def test_the_scoring_server_explains_and_names_a_missing_column(scoring, result):
    rows = TABLE.dropna().to_dict("records")
    asked = {"dataframe_records": rows, "params": {"top": 1, "explain": True}}
    (worst,) = scoring.post("/invocations", json=asked).json()["predictions"]
    assert worst["id"] == TABLE["id"][result.scores["score"].idxmax()]
    assert worst["reasons"]
    refused = scoring.post("/invocations", json={"dataframe_records": [{"heat": 20}]})
    assert refused.status_code == 400
    assert "flow" in refused.json()["message"]
    assert "Traceback" not in refused.text

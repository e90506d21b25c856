import json
import signal
import time

import numpy as np
import pandas as pd
import polars as pl
import pytest

import uoms
from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.receiver import receiving
from benchmarks.rig.servers import free_port
from tests.support.running import ENDLESS
from tests.support.tables import QUICK, as_csv, as_records, make_log, plant_table

TABLE = plant_table()


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("client")) as installation:
        (installation.folder / "plant.csv").write_bytes(as_csv(TABLE))
        yield installation


@pytest.fixture(scope="module")
def key(installation):
    return installation.run("keys", "create").stdout.strip()


@pytest.fixture(scope="module")
def http(installation, key):
    client = installation.serve()[0]
    client.headers["Authorization"] = f"Bearer {key}"
    return client


@pytest.fixture(scope="module")
def client(http, key):
    with uoms.Client(str(http.base_url), key) as client:
        yield client


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (TABLE, {"ignore": ["heat"], "seed": np.int64(3)}),
        (TABLE[["flow", "pressure"]].to_numpy(), {}),
        (as_records(TABLE), {}),
        (pl.from_pandas(TABLE.astype({"site": "category"})).lazy(), {}),
        (TABLE.assign(code=pd.Categorical(np.arange(300) % 3)), {}),
        (make_log().set_index("time"), {"step": pd.Timedelta("2h")}),
    ],
)
def test_a_service_gives_what_the_library_does(client, data, options):
    stages, options = [], options | {"candidates": QUICK[:3]}
    remote = client.select(data, progress=lambda *now: stages.append(now), **options)
    local = uoms.select(data, **options)
    assert stages[-1] == ("done", 3, 3)
    assert remote._repr_html_() == local._repr_html_()
    assert list(remote.ranking["name"]) == list(local.ranking["name"])
    pd.testing.assert_frame_equal(remote.scores, local.scores.reset_index(drop=True))
    pd.testing.assert_frame_equal(remote.anomalies(5), local.anomalies(5))
    scored = client.score(data, model_id=remote.model_id)
    assert np.allclose(scored["score"], remote.model.decision_function(data), equal_nan=True)
    assert list(scored) == list(local.scores)


def test_dates_that_name_rows_come_back_as_dates_from_any_frame(client):
    rows = TABLE.assign(day=pd.date_range("2025-01-01", periods=len(TABLE), unit="us"))
    model_id = client.select(rows, candidates="ecod", id_columns="day", kind="table").model_id
    for given in (rows, pl.from_pandas(rows).lazy()):
        assert client.score(given, model_id=model_id)["day"].tolist() == rows["day"].tolist()


def test_review_and_deployment(installation, client):
    dataset = client.upload(installation.folder / "plant.csv", ignore="heat")
    result = client.select(dataset_id=dataset["id"], candidates=QUICK)
    assert "heat" not in result.export("knn-k10").columns
    assert client.deploy("pumps", result.model_id)["version"] == 1
    result.feedback([each | {"is_anomaly": True} for each in result.review(2)])
    assert (result.revision, result.details["learned_from"]["verdicts"]) == (2, 2)
    assert client.deploy("pumps", client.add_model(result.model))["version"] == 2
    row = as_records(TABLE)[7]
    assert client.score(row, deployment="pumps")["score"][0] == pytest.approx(
        result.scores["score"][7]
    )
    refit = client.refit("pumps", plant_table(seed=1), promote=True).wait()
    assert next(client.items("/v1/deployments"))["model_id"] == refit.model_id
    assert client.model(refit.model_id).columns == result.model.columns
    assert (client.rollback("pumps")["version"], client.promote("pumps", 1)["version"]) == (2, 1)


def test_errors_say_what_the_service_said(http, client):
    with pytest.raises(uoms.InputError, match='Did you mean "preset"'):
        client.start(TABLE, presett="fast")
    with pytest.raises(uoms.InputError, match="does not exist"):
        client.start("missing.csv")
    with pytest.raises(uoms.ServiceError, match="API key") as refused:
        uoms.Client(str(http.base_url)).start(TABLE)
    assert refused.value.status == 401
    endless = client.start(TABLE, candidates=[ENDLESS])
    with pytest.raises(TimeoutError):
        endless.wait(timeout=0.2)
    with pytest.raises(uoms.ServiceError, match="cancelled"):
        endless.cancel().wait()


def test_a_lost_answer_is_asked_for_again_without_a_second_selection(
    installation, http, key, monkeypatch
):
    waits, faults = [], iter(["busy", "lost"])
    monkeypatch.setattr(time, "sleep", waits.append)

    def relay(request):
        if (fault := next(faults, None)) == "busy":
            return 503, {"Retry-After": "7"}, b""
        headers = {k: v for k, v in request.headers.items() if k != "host"}
        answer = http.request(request.method, request.path, headers=headers, content=request.body)
        return None if fault else (answer.status_code, {}, answer.content)

    def count():
        return len(http.get("/v1/selections").json()["items"])

    with receiving(relay) as (url, received), uoms.Client(url, key, retries=2) as client:
        before = count()
        client.start(installation.folder / "plant.csv", candidates=["ecod"])
        assert (count(), len(received), waits[0]) == (before + 1, 3, 7)
        faults = iter(["lost"])
        with pytest.raises(uoms.ServiceError, match="No answer"):
            client.rollback("nothing")
        assert len(received) == 4


@pytest.mark.parametrize("flags", [(), ("--group-by", "site")])
def test_the_command_writes_the_same_files_from_a_service(installation, http, key, tmp_path, flags):
    command = "select", "plant.csv", "--candidates", "ecod,knn-k10", *flags, "--out"
    installation.run(*command, str(tmp_path / "here"))
    ran = installation.run(
        *command, str(tmp_path / "there"), "--server", str(http.base_url), UOMS_API_KEY=key
    )
    assert "Recommended" in ran.stdout, ran.stderr
    here, there = (
        {str(p.relative_to(root)): p for p in root.rglob("*.*") if ".selection" not in p.parts}
        for root in (tmp_path / "here", tmp_path / "there")
    )
    assert here.keys() == there.keys()
    for name in (name for name in here if name.endswith(".csv")):
        assert here[name].read_bytes() == there[name].read_bytes()


def test_the_command_explains_refusals_and_cancels_when_interrupted(installation, http, key):
    command = "select", "plant.csv", "--server"
    for url, code, said in (
        (str(http.base_url), 2, "UOMS_API_KEY"),
        (f"127.0.0.1:{free_port()}", 1, "No answer from"),
        ("ftp://x", 2, "URL"),
    ):
        ran = installation.run(*command, url)
        assert (ran.returncode, said in ran.stderr, "Traceback" in ran.stderr) == (
            code,
            True,
            False,
        )
    flags = str(http.base_url), "--candidates", json.dumps(ENDLESS)
    running = installation.start(*command, *flags, UOMS_API_KEY=key)
    identifier = running.says(r"Started selection (\w+)")[1]
    running.process.send_signal(signal.SIGTERM)
    assert finished(http, identifier)["status"] == "cancelled"


def test_a_threshold_is_moved_and_the_worst_rows_are_scored(client):
    selection = client.select(TABLE, candidates=QUICK[:3])
    for rows in (None, TABLE):
        moved = client.with_threshold(selection.model_id, rows, contamination=0.02)
        worst = client.score(TABLE, model_id=moved, top=8)
        assert worst["is_anomaly"].tolist() == [True] * 6 + [False] * 2
    assert worst["row"].tolist() == selection.anomalies(top=8)["row"].tolist()

"""Machines that share nothing but the database, the broker and a bucket."""

import json

import fsspec
import pytest

from benchmarks.rig.installation import finished
from benchmarks.rig.plant import make_plant
from benchmarks.rig.servers import eventually
from tests.support.tables import (
    FAULT,
    QUICK,
    SMALL_GRID,
    as_csv,
    make_log,
    plant_table,
    without_timings,
)
from tests.support.team import JOB, result, submit


@pytest.fixture
def bucket(team, s3):
    url = s3.new_bucket()
    team.settings |= {"UOMS_STORAGE_URL": f"{url}/uoms", "UOMS_SOURCES": f"plant={url}/logs"}
    return url


@pytest.fixture
def client(team, bucket):
    client, _ = team.serve(UOMS_DATA_DIR="api")
    for machine in ("one", "two"):
        team.workers(1, UOMS_DATA_DIR=machine)
    return client


def test_a_selection_runs_from_a_source_to_its_deletion(team, bucket, client, select):
    # Large enough for arrays to be stored by content.
    content, files = as_csv(plant_table(6000)), fsspec.filesystem("s3", use_listings_cache=False)
    files.pipe(f"{bucket}/logs/2026/plant.csv", content)
    dataset = client.post("/v1/datasets", json={"source": "plant", "path": "2026/plant.csv"}).json()
    options = {"candidates": QUICK, "label_column": "running"}
    started = client.post("/v1/selections", json={"dataset_id": dataset["id"], **options}).json()
    expected, url = select(content, **options), f"/v1/selections/{started['id']}"

    ranking, _ = result(client, started["id"])
    assert ranking == without_timings(expected.ranking.read().model_dump(mode="json"))
    assert len(team.sql("SELECT DISTINCT worker FROM units")) == 2
    assert files.find(f"{bucket}/uoms/selections/{started['id']}/arrays")
    model = f"/v1/models/{finished(client, started['id'])['model_id']}"
    scores = client.get(f"{url}/scores", params={"format": "json"}).json()["scores"]
    assert client.post(f"{model}/score", content=content).json()["scores"] == scores
    assert client.get(f"{url}/anomalies").json()["items"][0]["score"] == max(scores)
    for name in QUICK:
        client.get(f"{url}/artifact", params={"candidate": name}).raise_for_status()
    first = client.get(f"{url}/review").json()["rows"][0]["row"]
    for revision, row in ((2, first), (3, 5999)):
        verdicts = {"verdicts": [{"row": row, "is_anomaly": False}]}
        revised = client.post(f"{url}/feedback", json=verdicts).raise_for_status().json()
        assert revised["revision"] == client.get(f"{url}/ranking").json()["revision"] == revision
        client.delete(f"/v1/models/{revised['model_id']}").raise_for_status()
    assert client.get(f"{url}/scores?format=json&revision=1").json()["scores"] == scores
    assert client.get(f"{url}/scores?format=json").json()["scores"] != scores
    assert team.sql("SELECT count(*) FROM candidates")[0][0] == len(QUICK)

    for resource in (url, model, f"/v1/datasets/{dataset['id']}"):
        client.delete(resource).raise_for_status()
    (left,) = files.find(f"{bucket}/uoms")
    assert "/store-" in left
    assert not [path for path in team.folder.glob("api/incoming/*/**/*") if path.is_file()]

    # Here rather than in a test of its own, which would wait for three more processes to start.
    export = as_csv(make_plant(machines=2, weeks=2).export)
    options = {"group_by": "machine", "candidates": "ar-wshort,pca-all-w48", "contamination": 0.02}
    started = client.post("/v1/selections", content=export, params=options).json()
    for child in finished(client, started["id"])["children"]:
        url = f"/v1/selections/{child['id']}"
        scores = client.get(f"{url}/scores", params={"format": "json"}).json()["scores"]
        scored = client.post(f"/v1/models/{child['model_id']}/score", content=export).json()
        assert scored["scores"] == scores
        assert client.get(f"{url}/anomalies").json()["items"][0]["score"] == max(
            filter(None, scores)
        )
        client.get(f"{url}/artifact", params={"candidate": "pca-all-w48"}).raise_for_status()
    client.delete(f"/v1/selections/{started['id']}").raise_for_status()
    assert [key for key in files.find(f"{bucket}/uoms") if "/selections/" in key] == []
    assert files.cat(f"{bucket}/logs/2026/plant.csv") == content


def test_work_waits_for_a_bucket_that_is_away(team, s3, client):
    team.gate.shut()
    identifier = submit(client)
    worker = team.worker_of(team.gate.held())
    with s3.away():
        team.gate.open()
        assert client.get("/readyz").json()["detail"] == "The file store is not available."
        refused = client.post("/v1/datasets", content=as_csv(plant_table()))
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        worker.says("the file store is away")
    disturbed = result(client, identifier)
    assert len(disturbed[0]["ranking"]) == len(JOB)
    assert disturbed == result(client, submit(client))
    eventually(lambda: client.get("/readyz").is_success)


def test_a_deployment_is_refitted_from_the_bucket_and_served_by_another_api(team, bucket, client):
    first = finished(client, submit(client, QUICK))
    for route in ("report", "artifact?format=mlflow"):
        assert client.get(f"/v1/selections/{first['id']}/{route}").status_code == 200
    client.post("/v1/deployments", json={"name": "pumps", "model_id": first["model_id"]})
    moved = plant_table(seed=1).assign(heat=lambda frame: frame["heat"] + 40)
    fsspec.filesystem("s3").pipe(f"{bucket}/logs/new.csv", content := as_csv(moved))
    other, _ = team.serve(UOMS_DATA_DIR="second-api")

    def share_flagged():
        flags = other.post("/v1/deployments/pumps/score", content=content).json()["is_anomaly"]
        return sum(flags) / len(flags)

    assert share_flagged() > 0.9
    asked = {"source": "plant", "path": "new.csv", "promote": True}
    finished(client, client.post("/v1/deployments/pumps/refit", json=asked).json()["id"])
    assert share_flagged() == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("kind", ["grid", "regression"])
def test_what_learns_from_labels_gives_the_local_result_on_two_machines(client, select, kind):
    log = make_log().assign(known=None)
    log.loc[600:800, "known"] = 0
    log.loc[log.index[FAULT], "known"] = 1
    weighed = {"family": "Regression", "params": {"members": ["pca-all", "ar-wshort"]}}
    options = (
        {"grid": json.dumps(SMALL_GRID)}
        if kind == "grid"
        else {"candidates": json.dumps([weighed])}
    )
    options |= {"training_labels": "known", "train_rows": 500}
    started = client.post("/v1/selections", content=as_csv(log), params=options).json()
    expected = select(as_csv(log), **options).ranking.read()
    assert result(client, started["id"])[0] == without_timings(expected.model_dump(mode="json"))

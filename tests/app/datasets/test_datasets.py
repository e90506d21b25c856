import hashlib

import pytest

from benchmarks.rig.installation import finished
from tests.support.tables import as_csv, as_records, plant_table

CSV = as_csv(plant_table())


@pytest.mark.parametrize(
    "sent",
    [
        {"files": {"file": ("../plant.csv", CSV)}},
        {"content": CSV},
        {"content": CSV, "headers": {"content-type": "application/x-www-form-urlencoded"}},
    ],
)
def test_an_upload_is_profiled_and_can_be_read_back(client, sent):
    response = client.post("/v1/datasets", **sent)
    dataset = response.json()
    assert response.status_code == 201
    assert (dataset["rows"], dataset["kind"], dataset["time_column"]) == (300, "table", None)
    assert dataset["sha256"] == hashlib.sha256(CSV).hexdigest()
    assert [(c["name"], c["type"], c["role"], c["missing"]) for c in dataset["columns"][::2]] == [
        ("id", "text", "ignored", 0),
        ("pressure", "numeric", "feature", 0),
        ("site", "categorical", "feature", 1),
    ]
    assert client.get(response.headers["Location"]).json() == dataset


@pytest.mark.parametrize(
    ("sent", "detail"),
    [
        ({}, "empty or missing"),
        ({"files": {"data": ("a.csv", CSV)}}, 'as the field "file"'),
        ({"files": {"file": (None, "data.csv")}}, "file=@"),
        ({"content": b"%PDF-1.7\n..."}, "PDF"),
        ({"content": CSV[:400].rpartition(b"\n")[0]}, "20"),
        ({"content": CSV, "params": {"ignore": "nope"}}, '"nope"'),
        ({"content": CSV, "params": {"preset": "fast"}}, 'no option "preset"'),
    ],
)
def test_an_unusable_upload_is_refused_and_nothing_is_kept(client, folder, problem, sent, detail):
    before = set(folder.glob("uoms-data/datasets/*"))
    problem(client.post("/v1/datasets", **sent), 422, detail)
    assert set(folder.glob("uoms-data/datasets/*")) == before
    assert not list(folder.glob("uoms-data/incoming/*/*"))


def test_a_datasets_options_are_the_defaults_of_its_selections(client):
    dataset = client.post("/v1/datasets", content=CSV, params={"ignore": ["heat", "site"]}).json()
    body = {"dataset_id": dataset["id"], "candidates": ["ecod"]}
    selection = finished(client, client.post("/v1/selections", json=body).json()["id"])
    columns = client.get(f"/v1/models/{selection['model_id']}").json()["columns"]
    assert columns == {"flow": "numeric", "pressure": "numeric", "running": "boolean"}


def test_pages_hold_every_dataset_once_newest_first(client):
    newest = [client.post("/v1/datasets", content=CSV).json()["id"] for _ in range(3)][::-1]
    seen, query = [], {"limit": 2}
    while True:
        page = client.get("/v1/datasets", params=query).json()
        seen += [dataset["id"] for dataset in page["items"]]
        if page["next_cursor"] is None:
            break
        query["cursor"] = page["next_cursor"]
    assert seen[:3] == newest
    assert seen == [dataset["id"] for dataset in client.get("/v1/datasets").json()["items"]]


def test_a_json_table_may_have_fields_that_are_named_like_options(client):
    body = {"source": "sensor-7", "kind": "export", "data": as_records(plant_table())}
    assert client.post("/v1/datasets", json=body).json()["rows"] == 300

import io

import pandas as pd
import pytest

from benchmarks.rig.installation import finished, until
from benchmarks.rig.plant import DAY, make_plant
from tests.support.running import ENDLESS
from tests.support.tables import as_csv, as_records, plant_table

EXPORT = make_plant(machines=2, weeks=2).export
CSV = as_csv(pd.concat([EXPORT, EXPORT.head(5).assign(machine="new")]))
OPTIONS = {"group_by": "machine", "candidates": "pca-all,ar-wshort", "contamination": 0.02}


def submit(client, content=CSV, headers=None, **options):
    return client.post("/v1/selections", content=content, params=OPTIONS | options, headers=headers)


@pytest.fixture(scope="module")
def parent(client):
    return finished(client, submit(client, headers={"Idempotency-Key": "plant"}).json()["id"])


def test_one_upload_gives_a_selection_for_each_machine(client, parent, problem):
    children = parent["children"]
    assert [(child["group"], child["status"]) for child in children] == [
        ("new", "failed"),
        ("press 1", "succeeded"),
        ("press 2", "succeeded"),
    ]
    assert (parent["status"], parent["model_id"]) == ("succeeded", None)
    assert parent["progress"] == {"stage": "done", "done": 4, "total": 4}
    assert parent["error"].startswith('1 of 3 groups failed. "new": The data has 5 rows')
    assert client.get(f"/v1/selections/{children[1]['id']}").json() == children[1]
    assert (children[1]["parent_id"], children[1]["children"]) == (parent["id"], None)
    assert submit(client, headers={"Idempotency-Key": "plant"}).json() == parent
    problem(client.get(f"/v1/selections/{parent['id']}/ranking"), 409, "its children")


def test_a_childs_model_takes_the_whole_raw_export(client, parent, problem):
    child = parent["children"][2]
    reported = client.get(f"/v1/selections/{child['id']}/scores", params={"format": "json"}).json()
    url = f"/v1/models/{child['model_id']}"
    scored = client.post(f"{url}/score", content=CSV).json()
    assert {name: scored[name] for name in reported} == reported
    assert (len(scored["scores"]), scored["scores"][-1]) == (14 * DAY, None)
    model = client.get(url).json()
    assert model["group"] == {"column": "machine", "value": "press 2"}
    assert list(model["columns"]) == ["timestamp", "sensor", "value"]
    assert model["look_back"] >= 48
    rows = as_records(EXPORT[EXPORT["machine"] == "press 1"].head(9).astype({"timestamp": str}))
    problem(client.post(f"{url}/score", json={"rows": rows}), 422, 'is for machine "press 2"')


def test_anomalies_are_spans_worst_first_and_paged(client, parent):
    url = f"/v1/selections/{parent['children'][1]['id']}"
    spans = client.get(f"{url}/anomalies").json()["items"]
    scores = pd.read_csv(io.BytesIO(client.get(f"{url}/scores").content))
    covered = {row for span in spans for row in range(span["start"], span["end"] + 1)}
    assert set(scores["row"][scores["is_anomaly"] == 1]) <= covered
    assert [span["score"] for span in spans] == sorted((s["score"] for s in spans), reverse=True)
    assert spans[0]["start_time"] == scores["timestamp"][spans[0]["start"]]
    page = client.get(f"{url}/anomalies", params={"limit": 1, "cursor": len(spans) - 1}).json()
    assert page == {"items": spans[-1:], "next_cursor": None}


def test_a_dataset_shows_its_groups_and_a_selection_without_them_is_told_how(client, problem):
    dataset = client.post("/v1/datasets", content=as_csv(EXPORT)).json()
    assert "Set group_by" in dataset["warnings"][-1]
    problem(client.post("/v1/selections", json={"dataset_id": dataset["id"]}), 422, "Set group_by")
    grouped = client.post("/v1/datasets", content=CSV, params={"group_by": "machine"}).json()
    assert grouped["groups"][1]["series"]["period"] == DAY


def test_a_tables_groups_keep_their_row_numbers(client):
    table = plant_table()
    done = finished(
        client, submit(client, as_csv(table), group_by="site", candidates="ecod").json()["id"]
    )
    child, own = done["children"][1], table.index[table["site"] == "north"].tolist()
    reported = client.get(f"/v1/selections/{child['id']}/scores?format=json").json()
    scored = client.post(f"/v1/models/{child['model_id']}/score", content=as_csv(table)).json()
    assert reported["rows"] == own
    assert [scored["scores"][row] for row in own] == reported["scores"]
    assert scored["scores"].count(None) == len(table) - len(own)


def start_endless(client):
    dataset = client.post("/v1/datasets", content=as_csv(plant_table())).json()["id"]
    asked = {
        "dataset_id": dataset,
        "group_by": "site",
        "candidates": [ENDLESS],
        "contamination": 0.1,
    }
    return client.post("/v1/selections", json=asked).json()


def test_cancelling_a_parent_cancels_its_children_and_deleting_it_takes_their_files(client, folder):
    url = f"/v1/selections/{start_endless(client)['id']}"
    until(client, url.rpartition("/")[2], lambda selection: selection["status"] == "running")
    cancelled = client.post(f"{url}/cancel").json()
    assert {each["status"] for each in (cancelled, *cancelled["children"])} == {"cancelled"}
    running = start_endless(client)
    assert client.delete(f"/v1/selections/{running['id']}").status_code == 204
    for child in running["children"]:
        assert client.get(f"/v1/selections/{child['id']}").status_code == 404
        assert not list(folder.rglob(f"{child['id']}/request.json"))


def test_a_parent_ends_when_its_last_child_is_cancelled_or_deleted(client):
    started = start_endless(client)
    first, *others = (f"/v1/selections/{child['id']}" for child in started["children"])
    for url in others:
        client.post(f"{url}/cancel")
    assert client.get(f"/v1/selections/{started['id']}").json()["finished_at"] is None
    client.delete(first)
    assert client.get(f"/v1/selections/{started['id']}").json()["status"] == "cancelled"

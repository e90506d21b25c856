import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.rig.installation import finished, until
from tests.support.running import ENDLESS
from tests.support.tables import QUICK, as_csv, plant_table, without_timings

CSV = as_csv(plant_table())
OPTIONS = {"candidates": ",".join(QUICK), "contamination": 0.05}


def test_a_selection_is_accepted_and_then_succeeds(client):
    response = client.post("/v1/selections", files={"file": CSV}, data=OPTIONS)
    assert (response.status_code, response.headers["Retry-After"]) == (202, "1")
    assert response.headers["Location"] == f"/v1/selections/{response.json()['id']}"
    assert (response.json()["model_id"], response.json()["revision"]) == (None, 0)
    selection = finished(client, response.json()["id"])
    assert (selection["status"], selection["error"], selection["revision"]) == (
        "succeeded",
        None,
        1,
    )
    assert selection["progress"] == {"stage": "done", "done": 6, "total": 6}
    assert selection in client.get("/v1/selections").json()["items"]


@pytest.mark.parametrize(
    "request_for",
    [
        lambda id: {"json": {"dataset_id": id, **OPTIONS}},
        lambda id: {"json": {"dataset_id": id, "options": OPTIONS}},
        lambda id: {"data": {"dataset_id": id, **OPTIONS}},
        lambda id: {"content": CSV, "params": OPTIONS},
        lambda id: {
            "json": json.loads(plant_table().to_json(orient="records", double_precision=15)),
            "params": OPTIONS,
        },
        lambda id: {"files": {"file": CSV}, "data": {"options": json.dumps(OPTIONS), "seed": ""}},
    ],
)
def test_every_way_of_asking_gives_the_same_ranking(client, done, request_for):
    started = client.post("/v1/selections", **request_for(done["dataset_id"])).json()
    finished(client, started["id"])
    rankings = [client.get(f"/v1/selections/{s['id']}/ranking").json() for s in (started, done)]
    orders = [[(e["name"], e["ranks"]) for e in without_timings(r)["ranking"]] for r in rankings]
    assert orders[0] == orders[1]


@pytest.mark.parametrize(
    ("sent", "status", "detail"),
    [
        ({}, 422, "empty or missing"),
        ({"json": {"preset": "fast"}}, 422, '"dataset_id"'),
        ({"json": {"dataset_id": 5}}, 422, '"dataset_id" must be'),
        ({"json": {"dataset_id": "nope"}}, 404, 'no dataset "nope"'),
        (
            {"content": '{"dataset_id": "a",}', "headers": {"content-type": "application/json"}},
            422,
            "JSON",
        ),
        ({"files": {"file": CSV}, "data": {"dataset_id": "a"}}, 422, "not both"),
        ({"files": {"file": CSV}, "data": {"contamination": "lots"}}, 422, '"contamination"'),
        ({"files": {"file": CSV}, "data": {"options": "[]"}}, 422, "JSON object"),
        ({"files": {"file": CSV}, "data": {"label_column": "nope"}}, 422, '"nope"'),
        ({"files": {"file": CSV}, "data": {"device": "cuda"}}, 422, "no worker has a CUDA"),
        ({"files": {"file": b"a,b\n" + b"1,2\n" * 30}}, 422, "constant"),
    ],
)
def test_an_unusable_request_is_refused_and_nothing_is_kept(
    client, folder, problem, sent, status, detail
):
    before = set(folder.glob("uoms-data/[dsi]*/*"))
    problem(client.post("/v1/selections", **sent), status, detail)
    assert set(folder.glob("uoms-data/[dsi]*/*")) == before


def test_requests_with_one_idempotency_key_make_one_selection(client, folder, problem):
    def post(options):
        headers = {"Idempotency-Key": "once"}
        return client.post("/v1/selections", content=CSV, params=options, headers=headers)

    before = len(list(folder.glob("uoms-data/[ds]*/*")))
    with ThreadPoolExecutor(4) as threads:
        (identifier,) = {response.json()["id"] for response in threads.map(post, [OPTIONS] * 4)}
    assert finished(client, identifier)["status"] == "succeeded"
    assert post(OPTIONS).json()["id"] == identifier
    assert len(list(folder.glob("uoms-data/[ds]*/*"))) == before + 2
    problem(post(OPTIONS | {"seed": 1}), 422, "Idempotency-Key")


def test_cancelling_frees_the_workers(client, start, problem):
    endless = [ENDLESS, ENDLESS | {"family": "VAE"}]
    identifier = start(candidates=json.dumps(endless))
    until(client, identifier, lambda s: s["progress"]["stage"] == "fitting")
    waiting = start()
    for route in ("ranking", "scores", "anomalies", "artifact"):
        problem(client.get(f"/v1/selections/{identifier}/{route}"), 409, "still running")
    for _ in range(2):
        assert client.post(f"/v1/selections/{identifier}/cancel").json()["status"] == "cancelled"
    assert finished(client, waiting)["status"] == "succeeded"
    problem(client.get(f"/v1/selections/{identifier}/ranking"), 409, "cancelled")


def test_a_finished_selection_cannot_be_cancelled(client, done, problem):
    problem(client.post(f"/v1/selections/{done['id']}/cancel"), 409, "already succeeded")


def test_a_selection_with_no_working_candidate_fails_with_the_reason(client, start, problem):
    identifier = start(candidates="bagging-k10", ignore=["pressure", "heat", "site", "running"])
    selection = finished(client, identifier)
    assert selection["status"] == "failed"
    assert "bagging-k10: needs at least 2 columns" in selection["error"]
    problem(client.get(f"/v1/selections/{identifier}/ranking"), 409, "needs at least 2 columns")


def test_each_resource_is_deleted_with_its_files_and_the_others_go_on(
    client, start, folder, problem
):
    selection = finished(client, start())
    url, model = f"/v1/selections/{selection['id']}", f"/v1/models/{selection['model_id']}"
    dataset = f"/v1/datasets/{selection['dataset_id']}"
    for deleted, survivor in (
        (dataset, f"{url}/anomalies"),
        (url, f"{model}/artifact"),
        (model, "/readyz"),
    ):
        identifier = deleted.rpartition("/")[2]
        assert list(folder.rglob(f"{identifier}*"))
        assert client.delete(deleted).status_code == 204
        assert not list(folder.rglob(f"{identifier}*"))
        problem(client.get(deleted), 404, identifier)
        problem(client.delete(deleted), 404, identifier)
        assert client.get(survivor).status_code == 200


def test_deleting_a_running_selection_stops_it(client, start, folder):
    identifier = start(candidates=json.dumps(ENDLESS))
    until(client, identifier, lambda s: s["progress"]["stage"] == "fitting")
    assert client.delete(f"/v1/selections/{identifier}").status_code == 204
    assert finished(client, start())["status"] == "succeeded"
    assert not list(folder.rglob(identifier))


@pytest.mark.parametrize("attempt", range(3))
def test_requests_that_race_with_a_delete_get_an_answer_or_a_404(client, start, attempt):
    url = f"/v1/selections/{finished(client, start())['id']}"
    reads = [
        ("GET", f"{url}/{route}") for route in ("anomalies", "artifact?candidate=gmm-c2", "scores")
    ]
    with ThreadPoolExecutor(8) as threads:
        calls = [*reads, ("DELETE", url), ("DELETE", url), *reads]
        codes = list(threads.map(lambda call: client.request(*call).status_code, calls))
    assert sorted(codes[3:5]) == [204, 404]
    assert set(codes[:3] + codes[5:]) <= {200, 404}

"""Requests that are asked for as jobs, on a service with workers of its own."""

import gzip
import json
import sqlite3

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

import uoms
from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.failing import ON_FAILING, failing_log
from tests.support.heating import heating_log
from tests.support.jobs import ASYNC, ended, queue, result_of
from tests.support.running import serving
from tests.support.tables import as_csv, as_records, plant_table
from uoms.app.jobs.preference import async_parameters

TABLE, ROOM = as_csv(plant_table()), as_csv(heating_log(28, off=[6, 9]))
LARGE = as_csv(plant_table(6000))
SCORES = {"times": [1, 2, 3, 4, 5, 6], "scores": [1, 3, 2, 2, 6, 8], "events": [6], "window": 2}
EVENTS = "/v1/evaluations/events"


def seen(response):
    names = "content-type", "content-length", "content-disposition", "content-security-policy"
    return response.status_code, response.content, [response.headers.get(name) for name in names]


def assert_same_as_waiting(client, route, status=200, **request):
    """Returns the job, unless it was refused at once."""
    answer, job = client.post(route, headers=ASYNC, **request), None
    if answer.status_code == 202:
        job = ended(client, answer.headers["Location"])
        answer = client.get(job["result_url"])
    assert seen(answer) == seen(client.post(route, **request))
    assert answer.status_code == status, answer.text
    return job


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        (["respond-async"], set()),
        (["wait=10, Respond-Async ; if-workers"], {"if-workers"}),
        (["return=minimal", 'respond-async=""'], set()),
        (['note="a, respond-async"', "x; respond-async", "respond-asynchronously"], None),
        ([], None),
    ],
)
def test_the_preference_is_found_among_others(headers, expected):
    assert async_parameters(headers) == expected


@given(st.text('a,;=" \\'))
def test_what_follows_the_preference_does_not_hide_it(rest):
    assert async_parameters([f"respond-async,{rest}"]) == set()


def test_a_job_is_accepted_listed_and_deleted_with_its_files(client, folder, done, problem):
    accepted = client.post(f"/v1/models/{done['model_id']}/score", content=TABLE, headers=ASYNC)
    job, url = accepted.json(), accepted.headers["Location"]
    assert (accepted.status_code, job["status"], job["kind"]) == (202, "queued", "scoring")
    assert accepted.headers["Retry-After"] == "1"
    assert accepted.headers["Preference-Applied"] == "respond-async"
    job = ended(client, url)
    assert (job["status"], job["progress"]) == ("succeeded", {"done": 1, "total": 1})
    assert "Retry-After" not in client.get(url).headers
    assert client.get("/v1/jobs?limit=1").json()["items"] == [job]
    problem(client.post(f"{url}/cancel"), 409, "already succeeded")
    files = folder / "uoms-data/jobs" / job["id"]
    eventually(lambda: len(list(files.iterdir())) == 1)
    assert client.delete(url).status_code == 204
    assert not files.exists()
    problem(client.get(job["result_url"]), 404, "There is no job")


def test_scorings_answer_as_if_they_had_waited(client, done):
    route = f"/v1/models/{done['model_id']}"
    client.post("/v1/deployments", json={"name": "queued", "model_id": done["model_id"]})
    rows = {"rows": as_records(plant_table()[:5])}
    for own, request in (
        (f"{route}/score", {"content": TABLE}),
        (f"{route}/score?top=3&explain=true", {"files": {"file": TABLE}}),
        ("/v1/deployments/queued/score?version=1", {"json": rows}),
        ("/ui/deployments/queued/score", {"content": TABLE}),
    ):
        assert assert_same_as_waiting(client, own, **request)["status"] == "succeeded"
    for own in f"{route}/score", f"{route}/ensembles/score":
        job = assert_same_as_waiting(client, own, 422, content=b"a,b\n1,2\n")
        assert (job["status"], job["error_status"]) == ("failed", 422)
    for own, status, content in (
        (f"{route}/score?top=none", 422, TABLE),
        (f"{route}/score", 422, b""),
        ("/v1/models/none/score", 404, TABLE),
        ("/v1/deployments/queued/score?version=9", 404, TABLE),
    ):
        assert assert_same_as_waiting(client, own, status, content=content) is None


def test_patterns_answer_as_if_they_had_waited(client):
    for format in "json", "csv", "html":
        assert assert_same_as_waiting(client, f"/v1/patterns?format={format}", content=ROOM)
    model = client.post("/v1/patterns", content=ROOM).json()["model"]
    dataset = client.post("/v1/datasets", content=ROOM).json()["id"]
    route, fields = "/v1/patterns/apply", {"model": json.dumps(model)}
    assert assert_same_as_waiting(client, route, json={"dataset_id": dataset, "model": model})
    assert assert_same_as_waiting(client, route, files={"file": ROOM}, data=fields)
    assert assert_same_as_waiting(client, "/v1/patterns?column=none", 422, content=ROOM)
    assert assert_same_as_waiting(client, "/v1/patterns?colour=red", 422, content=ROOM) is None


def test_evaluations_answer_as_if_they_had_waited(client):
    assert assert_same_as_waiting(client, EVENTS, json=SCORES)["kind"] == "evaluation"
    assert assert_same_as_waiting(client, EVENTS, content=json.dumps(SCORES) + " " * 2**20)
    assert assert_same_as_waiting(client, EVENTS, 422, json=SCORES | {"scores": [1]})
    log, events = failing_log()
    started = client.post("/v1/selections", content=as_csv(log), params={"candidates": ON_FAILING})
    which = {"selection_id": finished(client, started.json()["id"])["id"]}
    request = {"files": {"file": as_csv(events)}, "data": which}
    first, second = (assert_same_as_waiting(client, EVENTS, **request) for _ in range(2))
    assert first["progress"]["done"] > len(ON_FAILING)
    assert second["progress"] == {"done": 1, "total": 1}
    assert assert_same_as_waiting(client, EVENTS, 422, json=which | {"events": ["never"]}) is None


def test_a_repeat_is_the_first_job_and_its_scores_are_kept_once(client, done, problem):
    body = {"name": "once", "model_id": done["model_id"], "keep_scores": True}
    route, key = (
        client.post("/v1/deployments", json=body).headers["Location"],
        {"Idempotency-Key": "a"},
    )
    urls = {queue(client, f"{route}/score?top=2", content=LARGE, headers=key) for _ in range(2)}
    answers = [result_of(client, url).json() for url in [*urls] * 2]
    assert (len(answers), len(answers[0]["scores"])) == (2, 2)
    assert sum(each["scored"] for each in client.get(f"{route}/drift").json()["periods"]) == 6000
    kept = client.get(f"{route}/scores?limit=3").json()["items"][::-1]
    expected = client.post(f"{route}/score", content=LARGE).json()["scores"][-3:]
    assert [each["score"] for each in kept] == expected
    problem(client.post(f"{route}/score", content=TABLE, headers=ASYNC | key), 422, "other data")


def test_a_file_that_is_scored_in_pieces_answers_and_is_kept_alike(tmp_path, client, done):
    model = client.get(f"/v1/models/{done['model_id']}/artifact").content
    with serving(tmp_path, UOMS_WHOLE_FILE_MB="1") as (own, _):
        model_id = own.post("/v1/models", content=model).json()["id"]
        body = {"name": "pieces", "model_id": model_id, "keep_scores": True}
        route = own.post("/v1/deployments", json=body).headers["Location"]
        assert assert_same_as_waiting(own, f"{route}/score", content=LARGE)
    with sqlite3.connect(next(tmp_path.glob("uoms-data/*.db"))) as database:
        kept = database.execute(
            "SELECT score, is_anomaly FROM served_scores ORDER BY id"
        ).fetchall()
    assert (len(kept), kept[:6000]) == (12_000, kept[6000:])


def test_a_key_that_may_not_read_sees_only_its_own_jobs(with_roles, problem):
    clients, route = (
        with_roles.clients,
        f"/v1/deployments/{with_roles.deploy('jobs')['name']}/score",
    )
    other, _, _ = with_roles.new_key("another gateway", "score")
    own, theirs = (queue(each, route, content=TABLE) for each in (clients["score"], other))
    assert result_of(clients["score"], own).status_code == 200
    listed = clients["score"].get("/v1/jobs").json()["items"]
    assert [f"/v1/jobs/{each['id']}" for each in listed] == [own]
    for method, ending in ("GET", ""), ("GET", "/result"), ("POST", "/cancel"), ("DELETE", ""):
        problem(clients["score"].request(method, theirs + ending), 404, "There is no job")
    assert result_of(clients["read"], theirs).status_code == 200
    problem(clients["review"].delete(theirs), 403, "another key's job")
    for refused in EVENTS, "/v1/patterns":
        problem(clients["score"].post(refused, json=SCORES, headers=ASYNC), 403, '"read"')
    stranger = {"Authorization": f"Bearer {with_roles.run('keys', 'create').stdout.strip()}"}
    problem(with_roles.keyless.get(own, headers=stranger), 404, "There is no job")
    assert (
        clients["score"].delete(own).status_code
        == clients["write"].delete(theirs).status_code
        == 204
    )


def test_limits_are_those_of_waiting_and_a_result_goes_with_its_retention(tmp_path):
    settings = {"UOMS_MAX_UNPACKED_BYTES": "2000", "UOMS_JOB_RETENTION_DAYS": "0.0001"}
    with serving(tmp_path, **settings) as (client, _):
        packed = gzip.compress(ROOM)
        assert assert_same_as_waiting(client, "/v1/patterns", 413, content=packed)
        eventually(lambda: not client.get("/v1/jobs").json()["items"])
        eventually(lambda: not list(tmp_path.glob("uoms-data/jobs/*")))


@pytest.mark.parametrize("knows_jobs", [True, False])
def test_the_client_makes_a_job_of_large_data_and_leaves_none(client, done, knows_jobs):
    sent = []

    def watch(request: httpx.Request):
        sent.append((request.method, request.url.path.split("/")[2], "prefer" in request.headers))
        if not knows_jobs:
            request.headers.pop("prefer", None)

    before = client.get("/v1/jobs").json()
    with uoms.Client(str(client.base_url)) as own:
        model, http = own.model(done["model_id"]), own._connection._http
        http.event_hooks["request"].append(watch)
        for data in TABLE, LARGE:
            found = own.score(data, model_id=done["model_id"])
            assert found["score"].tolist() == pytest.approx(model.score(data)["score"].tolist())
        with pytest.raises(uoms.InputError, match="flow"):
            own.score(LARGE.replace(b"flow", b"wolf", 1), model_id=done["model_id"])
    assert sent[:2] == [("POST", "models", False), ("POST", "models", True)]
    assert sent.count(("DELETE", "jobs", False)) == 2 * knows_jobs
    assert client.get("/v1/jobs").json() == before


def test_a_page_scores_a_large_file_as_a_job(client, done, page):
    client.post("/v1/deployments", json={"name": "paged", "model_id": done["model_id"]})
    page.goto(f"{client.base_url}/#/deployments/paged")
    page.get_by_label("Rows to score").set_input_files(
        {"name": "a.csv", "mimeType": "", "buffer": LARGE}
    )
    with page.expect_request(lambda each: each.method == "DELETE" and "/v1/jobs/" in each.url):
        page.get_by_role("button", name="Score", exact=True).click()
    expect(page.get_by_text("of 6,000 scored rows")).to_be_visible()

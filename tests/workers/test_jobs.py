"""Jobs on Celery's workers, and what happens to them there."""

import fsspec
import psutil
import psycopg

import uoms
from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.failing import failing_log
from tests.support.jobs import ASYNC, ended, queue, result_of
from tests.support.running import is_gone
from tests.support.tables import as_csv, plant_table
from tests.support.team import CSV, SHORT_LEASE, series_to_judge, submit
from uoms.serving import answers

EVENTS = "/v1/evaluations/events"


def evaluation(selection):
    starts = failing_log()[1]["start"].astype(str).tolist()
    return {"selection_id": selection["id"], "events": starts}


def test_without_workers_jobs_wait_within_their_limit_and_the_client_does_not(team):
    client, _ = team.serve(UOMS_MAX_QUEUED="2")
    log = as_csv(failing_log()[0])
    dataset = {"dataset_id": client.post("/v1/datasets", content=log).json()["id"]}
    with uoms.Client(str(client.base_url)) as own:
        assert len(own.find_patterns(column="flow", **dataset).frames)
    first, second = (queue(client, "/v1/patterns", json=dataset) for _ in range(2))
    assert client.post("/v1/patterns", json=dataset, headers=ASYNC).status_code == 429
    waiting = client.get(f"{first}/result")
    assert (waiting.status_code, waiting.headers["Retry-After"]) == (409, "1")
    assert 'uoms_jobs{status="queued"} 2.0' in client.get("/metrics").text
    assert [client.post(f"{first}/cancel").json()["status"] for _ in range(2)] == ["cancelled"] * 2
    assert "was cancelled" in client.get(f"{first}/result").json()["detail"]
    client.delete(f"/v1/datasets/{dataset['dataset_id']}")
    gone = result_of(client, second)
    assert (gone.status_code, gone.text) == (404, client.post("/v1/patterns", json=dataset).text)
    eventually(lambda: not list(team.folder.glob("uoms-data/jobs/*/*")))


def test_on_a_bucket_an_evaluation_is_cancelled_and_outlives_its_worker_and_the_api(team, s3):
    bucket = s3.new_bucket()
    team.settings |= SHORT_LEASE | {"UOMS_STORAGE_URL": bucket}
    (client, api), (worker,) = team.serve(), team.workers(1)
    selection, _ = series_to_judge(client)
    team.gate.shut()
    first = queue(client, EVENTS, json=evaluation(selection))
    team.gate.held()
    assert client.get(first).json()["status"] == "running"
    assert client.post(f"{first}/cancel").json()["status"] == "cancelled"
    worker.says("Unit dropped")
    second = queue(client, EVENTS, json=evaluation(selection))
    held = team.gate.held(2)
    api.kill()
    worker.kill()
    eventually(lambda: is_gone(held))
    team.gate.open()
    (client, _), (worker,) = team.serve(), team.workers(1)
    answer = result_of(client, second)
    assert answer.content == client.post(EVENTS, json=evaluation(selection)).content
    assert answer.status_code == 200
    ids = {"job_id": second.rpartition("/")[2], "selection_id": selection["id"]}
    assert any(ids.items() <= line.items() for line in worker.lines())
    for url in first, second:
        client.delete(url)
    assert not fsspec.filesystem("s3", use_listings_cache=False).find(f"{bucket}/jobs")


def test_deleting_a_selection_fails_its_evaluation(team):
    (client, _), _ = team.serve(), team.workers(1)
    selection, evaluate = series_to_judge(client)
    team.gate.shut()
    url = queue(client, EVENTS, json=evaluation(selection))
    team.gate.held()
    client.delete(f"/v1/selections/{selection['id']}")
    assert result_of(client, url).text == evaluate().text
    assert ended(client, url)["error_status"] == 404


def test_a_worker_that_is_killed_while_keeping_scores_leaves_each_once(team):
    team.settings |= SHORT_LEASE
    (client, _), (worker,) = team.serve(), team.workers(1)
    model_id = finished(client, submit(client, ["pca-all", "hbos-b10"], CSV))["model_id"]
    body = {"name": "pumps", "model_id": model_id, "keep_scores": True}
    route = client.post("/v1/deployments", json=body).headers["Location"]
    with psycopg.connect(team.settings["UOMS_DATABASE_URL"]) as connection:
        # The second batch waits for this row, whose id it is about to take.
        connection.execute(
            "INSERT INTO served_scores (id, deployment_id, version, served_at, score, is_anomaly) "
            "SELECT 7000, id, 1, now(), 0, false FROM deployments"
        )
        url = queue(client, f"{route}/score", content=as_csv(plant_table(12_000)))
        eventually(lambda: team.sql("SELECT kept_scores FROM jobs") == [(5000,)])
        worker.kill()
        connection.rollback()
    assert "too late" in client.post(f"{url}/cancel").json()["detail"]
    team.workers(1)
    scores = result_of(client, url).json()["scores"]
    assert [each for (each,) in team.sql("SELECT score FROM served_scores ORDER BY id")] == scores
    assert team.sql("SELECT attempts FROM units WHERE step = 'answer'") == [(2,)]


def test_cancelling_ends_the_process_that_does_the_work(team):
    (client, _), (worker,) = team.serve(), team.workers(1)

    def child():
        children = psutil.Process(worker.process.pid).children()
        return next((each for each in children if each.cmdline()[-1:] == [answers.__name__]), None)

    url = queue(client, "/v1/patterns", content=as_csv(failing_log()[0]))
    (working := eventually(child)).suspend()
    assert client.post(f"{url}/cancel").json()["status"] == "cancelled"
    eventually(lambda: is_gone(working))

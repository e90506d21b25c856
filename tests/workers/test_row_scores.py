"""The long part of an event evaluation, in which every candidate scores every row."""

from concurrent.futures import ThreadPoolExecutor

import fsspec
import pytest

import uoms
from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.failing import ON_FAILING, failing_log
from tests.support.tables import as_csv
from tests.support.team import SHORT_LEASE, series_to_judge, submit

OPEN_UNITS = "SELECT count(*) FROM units WHERE step = 'score' AND state != 'done'"


def test_workers_on_a_bucket_give_each_revision_the_local_result(team, s3):
    team.settings |= {"UOMS_STORAGE_URL": (bucket := s3.new_bucket())}
    client, _ = team.serve(UOMS_DATA_DIR="api")
    team.workers(1, UOMS_DATA_DIR="worker")
    log, events = failing_log()
    options = {"contamination": 0.05, "refit": True}
    identifier = finished(client, submit(client, ON_FAILING, as_csv(log), **options))["id"]
    here = uoms.select(as_csv(log), candidates=ON_FAILING, **options)
    with uoms.Client(str(client.base_url)) as own:
        there = own.selection(identifier)
        for verdicts in ({150: True, 20: False}, {330: True}):
            assert there.evaluate_events(events).details == here.evaluate_events(events).details
            here, there = here.feedback(verdicts), there.feedback(verdicts)
    kept = fsspec.filesystem("s3", use_listings_cache=False).glob(f"{bucket}/**/recommended-*")
    assert {name.split("-")[-2] for name in kept} == {"1", "2"}


def test_the_work_waits_for_a_worker_and_outlives_both_it_and_the_api(team):
    team.settings |= SHORT_LEASE
    (client, service), (worker,) = team.serve(), team.workers(1)
    selection, evaluate = series_to_judge(client)
    worker.process.terminate()
    worker.process.wait(60)
    refused = evaluate()
    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
    assert "no worker is running" in refused.json()["detail"]

    service.kill()
    team.gate.shut()
    team.workers(2)
    team.worker_of(team.gate.held()).kill()
    team.gate.held(2)
    team.gate.open()
    eventually(lambda: team.sql(OPEN_UNITS) == [(0,)])

    team.gate.shut()
    client.base_url = team.serve()[0].base_url
    found = evaluate().raise_for_status().json()
    assert (len(found["detectors"]), found["skipped"]) == (3, [])
    assert finished(client, selection["id"]) == selection


@pytest.mark.parametrize("mishap", ["crash", "delete", "three lost workers"])
def test_a_waiting_request_hears_what_became_of_its_work(team, mishap):
    team.settings |= SHORT_LEASE
    client, _ = team.serve()
    team.workers(4 if mishap == "three lost workers" else 1)
    selection, evaluate = series_to_judge(client)
    team.gate.shut()
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(evaluate)
        if mishap == "crash":
            team.gate.held(1).kill()
            team.gate.held(2).kill()
            skipped = waiting.result().json()["skipped"]
            assert skipped[-1]["name"].startswith("faultyalone")
            assert "was killed" in skipped[-1]["reason"]
        elif mishap == "delete":
            team.gate.held()
            client.delete(f"/v1/selections/{selection['id']}").raise_for_status()
            assert waiting.result().status_code == 404
            # The only slot is free again, though the gate is still shut.
            assert finished(client, submit(client, ["ecod"]))["status"] == "succeeded"
        else:
            for count in (1, 2, 3):
                team.worker_of(team.gate.held(count)).kill()
            assert waiting.result().status_code == 500
            assert "lost its worker 3 times" in waiting.result().json()["detail"]
            team.gate.open()
            assert evaluate().json()["skipped"] == []

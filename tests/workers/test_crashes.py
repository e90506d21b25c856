"""Whatever is killed in mid-unit, a selection ends as an undisturbed one does."""

import signal

import pytest

from benchmarks.rig.installation import finished, until
from benchmarks.rig.servers import Postgres, eventually, free_port
from tests.support.running import is_gone
from tests.support.servers import or_skip
from tests.support.team import CSV, JOB, SHORT_LEASE, Team, result, submit
from uoms.workers.broker import TASK, Broker


def assert_unharmed(team, client, identifier):
    """Against a second, undisturbed run: the same result, and as many rows and files."""
    disturbed = result(client, identifier)
    undisturbed = submit(client)
    assert disturbed == result(client, undisturbed)
    assert (len(disturbed[0]["ranking"]), disturbed[0]["skipped"]) == (len(JOB), [])
    for table in ("units", "rankings", "candidates", "metrics", "ranks"):
        key = "workload_id" if table == "units" else "selection_id"
        counts = dict(team.sql(f"SELECT {key}, count(*) FROM {table} GROUP BY 1"))
        assert counts[identifier] == counts[undisturbed]
    assert team.sql("SELECT count(*) FROM models") == [(2,)]
    assert len(list(team.folder.glob("uoms-data/models/*"))) == 2
    assert finished(client, identifier)["progress"]["done"] == len(JOB)


def start_held(team, client):
    team.gate.shut()
    return submit(client), team.gate.held()


@pytest.mark.parametrize("everyone", [False, True], ids=["one worker", "all workers"])
def test_killed_workers(team, everyone):
    team.settings |= SHORT_LEASE
    (client, _), workers = team.serve(), team.workers(2)
    identifier, child = start_held(team, client)
    for worker in workers if everyone else [team.worker_of(child)]:
        worker.kill()
    eventually(lambda: is_gone(child))
    team.gate.open()
    if everyone:
        eventually(lambda: team.held_unit(identifier, "state") == ("ready",))
        team.workers(1)
    assert_unharmed(team, client, identifier)
    assert team.held_unit(identifier, "attempts") == (2,)


def test_a_killed_api(team):
    port = str(free_port())
    client, api = team.serve("--port", port)
    team.workers(1)
    identifier, _ = start_held(team, client)
    api.kill()
    team.gate.open()
    eventually(lambda: team.sql("SELECT status FROM selections") == [("succeeded",)])
    assert_unharmed(team, team.serve("--port", port)[0], identifier)


def test_redis_restarted_empty_with_a_message_in_it(team, redis):
    team.settings |= {"UOMS_LEASE_SECONDS": "8"}
    (client, _), (worker,) = team.serve(), team.workers(1, "--concurrency", "2")
    identifier, _ = start_held(team, client)
    # A frozen worker still counts as free for a while, so a message is sent and stays in Redis.
    eventually(lambda: team.sql("SELECT count(*) FROM units WHERE state <> 'done'") == [(2,)])
    worker.process.send_signal(signal.SIGSTOP)
    redis.client().client_kill_filter(_type="normal")
    queued = submit(client, ["ecod"])
    eventually(lambda: redis.client().llen("cpu"))
    redis.stop()
    worker.process.send_signal(signal.SIGCONT)

    assert client.get("/readyz").json()["detail"] == "The broker is not available."
    eventually(lambda: team.sql("SELECT slots FROM workers") == [(0,)])
    assert "cannot reach the broker" in team.run("worker", "--check").stderr
    accepted = submit(client, ["ecod"])
    team.gate.open()
    redis.start()

    for other in (queued, accepted):
        client.delete(f"/v1/models/{finished(client, other)['model_id']}").raise_for_status()
    assert_unharmed(team, client, identifier)
    assert client.get("/readyz").status_code == 200
    assert team.run("worker", "--check").returncode == 0


def test_postgres_restarted_after_longer_than_a_lease(tmp_path, redis):
    with or_skip(Postgres()) as postgres, Team(tmp_path, postgres, redis, **SHORT_LEASE) as team:
        (client, _), _ = team.serve(), team.workers(2)
        identifier, _ = start_held(team, client)
        (expiry,) = team.held_unit(identifier, "due_at + interval '2 seconds'")
        postgres.stop()
        team.gate.open()

        refused = client.get(f"/v1/selections/{identifier}")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        assert client.get("/readyz").json()["detail"] == "The database is not available."
        assert client.get("/healthz").status_code == 200
        assert "uoms_database_up 0.0" in client.get("/metrics").text
        eventually(lambda: expiry.now(expiry.tzinfo) > expiry)
        postgres.start()

        assert_unharmed(team, client, identifier)
        assert team.held_unit(identifier, "attempts") == (1,)


def test_stray_messages_during_and_after_a_selection(team, redis):
    (client, _), _ = team.serve(), team.workers(2)
    identifier, _ = start_held(team, client)
    with Broker(redis.url) as broker:
        for round_ in (1, 2):
            for position in range(8):
                # As uoms 0.1.0 sent them, which may have left some in the broker.
                broker.app.send_task(TASK, [identifier, position], queue="cpu")
            eventually(lambda: not redis.client().llen("cpu"))
            if round_ == 1:
                team.gate.open()
                finished(client, identifier)
    assert len(team.gate.arrivals()) == 1
    assert team.sql("SELECT DISTINCT attempts FROM units") == [(1,)]
    assert_unharmed(team, client, identifier)
    assert not any('"level": "error"' in each.log.read_text() for each in team.running)


def test_a_frozen_worker_that_wakes_up_changes_nothing(team):
    team.settings |= SHORT_LEASE
    (client, _), _ = team.serve(), team.workers(2)
    identifier, child = start_held(team, client)
    (frozen := team.worker_of(child)).process.send_signal(signal.SIGSTOP)
    team.gate.held(2)
    team.gate.open()
    ended = until(client, identifier, lambda s: s["status"] == "succeeded")
    frozen.process.send_signal(signal.SIGCONT)
    frozen.says("Unit dropped")
    assert finished(client, identifier) == ended
    assert_unharmed(team, client, identifier)


def test_a_shared_folder_that_is_unmounted_for_a_while(team):
    team.settings |= {"UOMS_DATA_DIR": "scratch", "UOMS_STORAGE_URL": "uoms-data"}
    (client, _), _ = team.serve(), team.workers(1)
    doomed = client.post("/v1/datasets", content=CSV).json()["id"]
    identifier, _ = start_held(team, client)
    mounted, away = team.folder / "uoms-data", team.folder / "away"
    mounted.rename(away)
    mounted.mkdir()
    team.gate.open()

    eventually(lambda: team.sql("SELECT slots FROM workers") == [(0,)])
    assert client.post("/v1/datasets", content=CSV).status_code == 503
    assert client.post("/v1/selections", json={"dataset_id": doomed}).status_code == 503
    assert client.delete(f"/v1/datasets/{doomed}").status_code == 204
    away.replace(mounted)

    assert_unharmed(team, client, identifier)
    assert team.held_unit(identifier, "attempts") == (1,)
    eventually(lambda: not (mounted / "datasets" / doomed).exists())

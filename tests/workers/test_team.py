"""Workers behind a real broker: queues, turns, cancelling, draining and hopeless units."""

import base64
import json
import signal

import pytest

from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.running import is_gone
from tests.support.tables import QUICK, without_timings
from tests.support.team import CSV, HELD, SHORT_LEASE, faulty, result, submit
from uoms.core.limits import Limits

NETWORK = {"family": "AutoEncoder", "params": {"steps": 5}}


def name_of(worker):
    return next(line["worker"] for line in worker.lines() if line["message"] == "Worker ready")


def test_a_gpu_worker_without_cuda_says_so_and_does_not_claim_the_networks(team):
    (worker,) = team.workers(1, "--queue", "gpu", CUDA_VISIBLE_DEVICES="", UOMS_WORKERS="")
    worker.says("No CUDA device works here")
    eventually(
        lambda: team.sql("SELECT queues, slots FROM workers") == [(["cpu"], Limits().workers)]
    )


def test_neural_units_go_to_gpu_workers_while_there_are_any(team, select, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import uoms.selection.execution.cuda as cuda; cuda.has_cuda = lambda: True"
    )
    client, _ = team.serve()
    (cpu,) = team.workers(1, "--queue", "cpu", "--concurrency", "1")
    (gpu,) = team.workers(1, "--queue", "gpu", UOMS_WORKERS="", PYTHONPATH=str(tmp_path))
    eventually(lambda: team.sql("SELECT slots FROM workers") == [(1,), (1,)])
    expected = select(CSV, candidates=[NETWORK, *QUICK], contamination=0.05).ranking.read()

    def routes(**options):
        identifier = submit(client, [NETWORK, *QUICK], **options)
        assert result(client, identifier)[0] == without_timings(expected.model_dump(mode="json"))
        query = "SELECT name LIKE 'autoencoder%%', worker FROM units WHERE workload_id = %s"
        return set(team.sql(query, identifier))

    on_cpu = {(False, name_of(cpu)), (True, name_of(cpu))}
    assert routes() == {(False, name_of(cpu)), (True, name_of(gpu))}
    assert routes(device="cpu") == on_cpu
    gpu.process.terminate()
    assert gpu.process.wait(60) == 0
    assert routes() == on_cpu


def test_a_message_is_json_with_no_data_and_waits_for_a_first_worker(team, redis):
    client, _ = team.serve()
    identifier = submit(client, ["ecod"])
    assert client.get(f"/v1/selections/{identifier}").json()["status"] == "queued"
    with redis.client().monitor() as commands:
        (worker,) = team.workers(1)
        pushed = next(c["command"] for c in commands.listen() if c["command"].startswith("LPUSH"))
    assert '"content-type": "application/json"' in pushed
    body = base64.b64decode(pushed.partition('"body": "')[2].partition('"')[0])
    assert json.loads(body)[:2] == [[], {}]
    result(client, identifier)
    worker.says('"Unit done".*conclude')
    units = [line for line in worker.lines() if line["message"] == "Unit done"]
    assert [(line["selection_id"], line["step"]) for line in units] == [
        (identifier, step) for step in ("prepare", "calibrate", "ecod", "conclude")
    ]


def test_a_small_selection_overtakes_a_large_one(team):
    (client, _), _ = team.serve(), team.workers(1)
    large = submit(client, [faulty("dawdles", copy_number=copy) for copy in range(100)])
    eventually(lambda: client.get(f"/v1/selections/{large}").json()["progress"]["done"] > 1)
    result(client, submit(client, QUICK))
    assert client.get(f"/v1/selections/{large}").json()["progress"]["done"] < 30


@pytest.mark.parametrize("route", ["POST /cancel", "DELETE "])
def test_cancelling_or_deleting_ends_the_unit_and_removes_its_files(team, route):
    (client, _), _ = team.serve(), team.workers(1)
    team.gate.shut()
    identifier, _ = submit(client), team.gate.held()
    method, ending = route.split(" ")
    client.request(method, f"/v1/selections/{identifier}{ending}").raise_for_status()
    # The gate is still shut, so only the unit's end can free the one slot.
    result(client, submit(client, ["ecod"]))
    eventually(lambda: not list(team.folder.rglob(f"{identifier}*")))


def test_sigterm_lets_the_running_unit_finish_and_starts_no_other(team):
    (client, _), (worker,) = team.serve(), team.workers(1, UOMS_DRAIN_SECONDS="600")
    team.gate.shut()
    identifier, child = submit(client), team.gate.held()
    worker.process.terminate()
    eventually(lambda: team.sql("SELECT slots FROM workers") == [(0,)])
    started = team.sql("SELECT sum(attempts) FROM units")
    team.gate.open()
    assert worker.process.wait(60) == 0
    assert is_gone(child)
    assert team.held_unit(identifier, "state") == ("done",)
    assert team.sql("SELECT sum(attempts) FROM units") == started
    assert team.sql("SELECT * FROM workers") == []
    assert {line["level"] for line in worker.lines()} == {"info"}


@pytest.mark.parametrize(
    ("seconds", "signals"), [("0.2", [signal.SIGTERM]), ("600", [signal.SIGINT, signal.SIGINT])]
)
def test_a_unit_that_outlasts_the_drain_is_handed_back_uncounted(team, seconds, signals):
    (client, _), (worker,) = team.serve(), team.workers(1, UOMS_DRAIN_SECONDS=seconds)
    team.gate.shut()
    identifier, _ = submit(client), team.gate.held()
    for each in signals:
        worker.process.send_signal(each)
        eventually(lambda: team.sql("SELECT * FROM workers WHERE slots > 0") == [])
    assert worker.process.wait(60) == 0
    assert team.held_unit(identifier, "state, attempts") == ("ready", 0)


def test_units_that_always_kill_their_process_or_their_worker_are_skipped(team):
    team.settings |= SHORT_LEASE
    client, _ = team.serve()
    workers = team.workers(4)
    identifier = submit(client, [faulty("kills_its_worker"), faulty("is_killed"), *QUICK])
    ranking = result(client, identifier)[0]
    assert {entry["name"] for entry in ranking["ranking"]} == set(QUICK)
    assert [skipped["reason"] for skipped in ranking["skipped"]] == [
        "lost its worker 3 times, perhaps for lack of memory",
        "was killed, most likely for lack of memory",
    ]
    assert sum(worker.process.poll() is not None for worker in workers) == 3


def test_a_budget_stops_a_unit_on_another_machine(team):
    (client, _), _ = team.serve(), team.workers(2)
    team.gate.shut()
    ranking = result(client, submit(client, ["ecod", HELD], budget_seconds=0.1))[0]
    assert [entry["name"] for entry in ranking["ranking"]] == ["ecod"]
    assert ranking["skipped"][0]["reason"] == "not finished within the budget of 0.1 s"


def test_a_worker_that_cannot_work_says_why(team):
    team.serve()
    assert "No worker is running" in team.run("worker", "--check").stderr
    for settings, cause in [
        ({"UOMS_BROKER_URL": ""}, "A worker needs UOMS_BROKER_URL"),
        ({"UOMS_DATA_DIR": "elsewhere"}, "is not the file store of this database"),
    ]:
        ran = team.run("worker", **settings)
        assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
        assert cause in ran.stderr


def test_postgres_without_a_broker_does_the_work_in_the_service(team):
    client, _ = team.serve(UOMS_BROKER_URL="")
    assert finished(client, submit(client, QUICK))["status"] == "succeeded"
    assert team.sql("SELECT embedded FROM workers") == [(True,)]

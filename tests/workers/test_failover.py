"""PostgreSQL and Redis that stop taking writes for a while, as in a failover."""

import psycopg

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import Redis, eventually, free_port
from tests.support.servers import or_skip
from tests.support.team import CSV, Team, submit


def test_connections_that_were_made_read_only_are_replaced(tmp_path, postgres):
    name = (url := postgres.new_database()).rpartition("/")[2]
    # The first of its hosts is down.
    several = url.replace("@", f"@127.0.0.1:{free_port()},")
    with (
        Installation(tmp_path, UOMS_DATABASE_URL=several) as installation,
        psycopg.connect(postgres.url("postgres"), autocommit=True) as admin,
    ):
        client, _ = installation.serve()
        admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        end = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s"
        admin.execute(end, [name])
        assert [client.get("/readyz").status_code for _ in range(20)] == [503] * 20
        admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
        eventually(lambda: client.post("/v1/datasets", content=CSV).status_code == 201)
        eventually(lambda: client.get("/readyz").status_code == 200)


def test_a_worker_outlasts_a_redis_that_became_a_replica(tmp_path, postgres, redis):
    with or_skip(Redis()) as other, Team(tmp_path, postgres, redis) as team:
        (client, _), [worker] = team.serve(), team.workers(1)
        redis.client().execute_command("REPLICAOF", "127.0.0.1", other.port)
        assert "broker" in client.get("/readyz").json()["detail"]
        assert client.get("/v2/health/ready").status_code == 200
        worker.says("(?i)unblock|read.?only")
        redis.client().execute_command("REPLICAOF", "NO", "ONE")
        assert finished(client, submit(client, ["ecod"]))["status"] == "succeeded"
        assert worker.process.poll() is None


def test_a_redis_cluster_is_refused(tmp_path, postgres):
    with (
        or_skip(Redis("--cluster-enabled", "yes", "--cluster-port", str(free_port()))) as cluster,
        Team(tmp_path, postgres, cluster) as team,
    ):
        ran = team.run("worker")
    assert (ran.returncode, "Redis Cluster" in ran.stderr) == (2, True), ran.stderr


def test_a_frozen_redis_is_reported_without_waiting_for_its_client(tmp_path, postgres, redis):
    with Team(tmp_path, postgres, redis) as team:
        client, service = team.serve()
        with redis.frozen():
            assert client.get("/readyz").json()["detail"] == "The broker is not available."
            service.says("The broker is not ready: no answer in time")
            assert client.get("/v2/health/ready").status_code == 200
        eventually(lambda: client.get("/readyz").is_success)

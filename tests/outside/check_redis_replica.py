"""Redis hands over to a real replica by FAILOVER, and the service's address follows later."""

from benchmarks.rig.forwarder import Forwarder
from benchmarks.rig.servers import Redis, eventually
from tests.support.team import Team, result, submit


def test_work_goes_on_with_the_new_primary(tmp_path, postgres, redis):
    with (
        Redis("--save", "", "--replicaof", "127.0.0.1", str(redis.port)) as replica,
        Forwarder(redis.port) as address,
        Team(tmp_path, postgres, redis) as team,
    ):
        team.settings["UOMS_BROKER_URL"] = f"redis://127.0.0.1:{address.port}/0"
        (client, _), _ = team.serve(), team.workers(1)
        undisturbed = result(client, submit(client))
        team.gate.shut()
        running = submit(client)
        team.gate.held()
        eventually(lambda: redis.client().info().get("slave0", {}).get("state") == "online")

        redis.client().execute_command("FAILOVER")
        eventually(lambda: replica.client().info()["role"] == "master")
        assert client.get("/readyz").json()["detail"] == "The broker is not available."
        team.gate.open()
        queued = submit(client)
        address.target = replica.port

        eventually(lambda: client.get("/readyz").is_success)
        assert result(client, running) == result(client, queued) == undisturbed
        assert [each.process.poll() for each in team.running] == [None, None]

        # The worker would make up for an API that kept its connection to the old primary.
        sent = team.running[0].log.read_text().count("Could not reach the broker")
        assert result(client, submit(client)) == undisturbed
        assert team.running[0].log.read_text().count("Could not reach the broker") == sent

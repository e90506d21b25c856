"""The client, the command and the example gateway, against a real service."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS, Installation
from benchmarks.rig.servers import eventually, free_port
from tests.support.streams import LEARNED, Deployed, as_json_rows, pump, with_fault
from tests.support.tables import as_csv

LOG = with_fault(pump()[LEARNED:].reset_index(drop=True), slice(600, None))
GATEWAY = Path(__file__).parents[3] / "examples/gateway.py"


def test_a_remote_stream_does_what_a_local_one_does(deploy, files):
    pumps, local = deploy(), uoms.load(files("causal")).stream()
    with uoms.Client(str(pumps.client.base_url)) as client:
        remote = client.stream(pumps.name, "Süd #1?")
        for piece in (LOG[:500], as_json_rows(LOG[500:501])[0], as_json_rows(LOG[501:700])):
            pd.testing.assert_frame_equal(remote.feed(piece), local.feed(piece))
        with pytest.warns(UserWarning, match="conflict"):
            remote.feed(LOG[:1].assign(flow=0.0))
        [incident] = remote.incidents
        assert incident.items() >= (local.incidents[0] | {"id": incident["id"]}).items()
        remote.feedback(incident["id"], is_anomaly=False)
        remote.mute(pd.Timedelta("1h"))
        assert (remote.status, bool(remote.details["muted_until"])) == ("alarm", True)
        remote.mute(None)
        refit = remote.accept(LOG["time"][600]).wait()
        assert (remote.details["model_id"], remote.status) == (refit.model_id, "normal")
        failures = pd.DataFrame({"start": [LOG["time"][630]]})
        assert client.replay(pumps.name, LOG, failures).events["lead"].tolist() == [1800]
        assert client.replay(pumps.name, LOG[700:], stream="Süd #1?").incidents.empty


def test_the_command_replays_alike_here_and_on_a_service(deploy, files, tmp_path):
    pumps = deploy()
    (tmp_path / "model.uoms").write_bytes(files("causal"))
    (tmp_path / "log.csv").write_bytes(as_csv(LOG))
    (tmp_path / "failures.csv").write_text("Ausfall;Grund\n07.01.2025 13:00;Lager\n")

    def replay(*arguments):
        command = [UOMS, "replay", *arguments, "--events", "failures.csv", "--min-duration", "5min"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    here = replay("model.uoms", "log.csv", "--json")
    there = replay(pumps.name, "log.csv", "--json", "--server", str(pumps.client.base_url))
    assert json.loads(here.stdout) == json.loads(there.stdout), there.stderr
    assert "1.93 hours early" in replay("model.uoms", "log.csv").stdout
    assert "The model comes first: uoms replay" in replay("log.csv", "model.uoms").stderr


def test_the_gateway_follows_a_file_through_a_restart_of_the_service(tmp_path, files):
    content, file = as_csv(LOG), tmp_path / "live.csv"
    file.write_bytes(content[: len(content) // 2])
    with Installation(tmp_path) as installation:
        client, service = installation.serve("--port", port := str(free_port()))
        pumps = Deployed.of(client, files("causal"))
        url = f"http://127.0.0.1:{port}{pumps.url}/streams/a"
        with subprocess.Popen([sys.executable, "-I", GATEWAY, file, url, "--pause=0.1"]) as gateway:
            try:
                eventually(lambda: pumps("GET", "/streams")["items"])
                service.kill()
                with file.open("ab") as log:
                    log.write(content[len(content) // 2 :])
                pumps.client, _ = installation.serve("--port", port)
                eventually(lambda: pumps("GET", "/streams/a")["rows"] == len(LOG))
            finally:
                gateway.kill()
        assert [each["start_time"] for each in pumps.incidents()] == ["2025-01-07T11:00:00"]

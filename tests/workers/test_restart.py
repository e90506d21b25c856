"""The service on its own, stopped in every way and started again."""

import signal

import psutil
import pytest

from benchmarks.rig.installation import Installation
from benchmarks.rig.servers import eventually, free_port
from tests.support.running import is_gone
from tests.support.team import Gate, result, submit


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_restart_resumes_a_selection_to_the_same_result(tmp_path, stop):
    (gate := Gate(tmp_path)).shut()
    # With this lease, only knowing that it is alone lets the service resume.
    with Installation(tmp_path, UOMS_LEASE_SECONDS="3600", **gate.settings) as installation:
        client, service = installation.serve()
        identifier, _ = submit(client), gate.held()
        children = psutil.Process(service.process.pid).children()
        service.process.send_signal(stop)
        service.process.wait(60)
        assert children
        eventually(lambda: all(map(is_gone, children)))
        assert {line["level"] for line in service.lines()} == {"info"}
        assert not list(tmp_path.rglob("ranking.json"))

        gate.open()
        client, _ = installation.serve()
        resumed = result(client, identifier)
        assert len(client.get("/v1/models").json()["items"]) == 1
        assert resumed == result(client, submit(client))
        assert len(list(tmp_path.glob("uoms-data/incoming/*/"))) == 1


def test_a_service_that_cannot_start_says_why_and_shows_no_password(tmp_path):
    nobody_home = f"postgresql://uoms:hunter2@127.0.0.1:{free_port()}/uoms"
    with Installation(tmp_path) as installation:
        client, _ = installation.serve()
        (tmp_path / "file").touch()
        for port, settings, cause in [
            (0, {}, "Another uoms service is using"),
            (client.base_url.port, {"UOMS_DATA_DIR": "other"}, "Cannot listen on"),
            (0, {"UOMS_DATA_DIR": "file"}, "Cannot keep data in"),
            (0, {"UOMS_WORKERS": "none"}, "UOMS_WORKERS"),
            (0, {"UOMS_DATABASE_URL": nobody_home}, "Connection refused. See UOMS_DATABASE_URL"),
            (0, {"UOMS_STORAGE_URL": "ftp://u:hunter2@host/x"}, "Give a folder, or s3://"),
        ]:
            second = installation.run("serve", "--port", str(port), **settings)
            assert (second.returncode, second.stderr.count("\n")) == (2, 1)
            assert cause in second.stderr
            assert "hunter2" not in second.stderr

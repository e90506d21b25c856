import os
import signal
import subprocess

import psutil
import pytest

from tests.support.running import UOMS, eventually, finished, is_gone, serving, until
from tests.support.tables import QUICK, as_csv, plant_table, without_timings

# The networks keep the selection running for long enough to be interrupted.
OPTIONS = {"candidates": ["alad-z8", *QUICK], "contamination": 0.05}


@pytest.fixture(scope="module")
def undisturbed(select):
    return select(as_csv(plant_table()), **OPTIONS).ranking.read().model_dump(mode="json")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_a_restart_resumes_a_selection_to_the_same_ranking(tmp_path, undisturbed, stop):
    with serving(tmp_path) as (client, process):
        started = client.post("/v1/selections", content=as_csv(plant_table()), params=OPTIONS)
        identifier = started.json()["id"]
        until(client, identifier, lambda selection: selection["progress"]["done"] > 0)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        process.wait(60)
    assert len(children) == 2
    eventually(lambda: all(map(is_gone, children)))
    assert "Traceback" not in (tmp_path / "service.log").read_text()
    assert not list(tmp_path.rglob("ranking.json"))

    with serving(tmp_path) as (client, _):
        assert finished(client, identifier)["status"] == "succeeded"
        ranking = client.get(f"/v1/selections/{identifier}/ranking").json()
        assert len(client.get("/v1/models").json()["items"]) == 1
    assert without_timings(ranking) == without_timings(undisturbed)


def test_a_service_that_cannot_start_says_why(tmp_path):
    with serving(tmp_path) as (client, _):
        (tmp_path / "file").touch()
        for port, settings, cause in [
            (0, {}, "Another uoms service is using"),
            (client.base_url.port, {"UOMS_DATA_DIR": "other"}, "Cannot listen on"),
            (0, {"UOMS_DATA_DIR": "file"}, "Cannot keep data in"),
            (0, {"UOMS_WORKERS": "none"}, "UOMS_WORKERS"),
            (0, {"UOMS_BROKER_URL": "memory://"}, "UOMS_BROKER_URL is set"),
        ]:
            command = [UOMS, "serve", "--port", str(port)]
            second = subprocess.run(
                command,
                cwd=tmp_path,
                env=os.environ | settings,
                capture_output=True,
                text=True,
                timeout=60,
            )
            assert (second.returncode, second.stderr.count("\n")) == (2, 1)
            assert cause in second.stderr

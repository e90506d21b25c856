"""A service on a real, small file system that only it can see."""

import contextlib
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import pytest

from benchmarks.rig.installation import UOMS, Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.tables import QUICK, plant_table
from tests.support.team import CSV, Gate, faulty, result, series_to_judge, submit

ON_A_SMALL_DISK = (
    *("unshare", "--user", "--map-root-user", "--mount", "sh", "-c"),
    'mount -t tmpfs -o size=24m none uoms-data && exec "$@"',
    "sh",
)


@pytest.fixture(params=["sqlite", "postgres"])
def service(request, tmp_path):
    (tmp_path / "uoms-data").mkdir()
    trial = [*ON_A_SMALL_DISK, "true"]
    if not shutil.which("unshare") or subprocess.run(trial, cwd=tmp_path).returncode:
        pytest.skip("Needs Linux with unshare (util-linux) and unprivileged user namespaces.")
    gate = Gate(tmp_path)
    settings = dict(gate.settings)
    if request.param == "postgres":
        settings["UOMS_DATABASE_URL"] = request.getfixturevalue("postgres").new_database()
    if request.param == "store apart":
        settings |= {"UOMS_DATA_DIR": "roomy", "UOMS_STORAGE_URL": "uoms-data"}
    with Installation(tmp_path, (*ON_A_SMALL_DISK, UOMS), **settings) as installation:
        client, running = installation.serve()
        yield client, gate, Path(f"/proc/{running.process.pid}/cwd/uoms-data")


def fill(disk):
    with (disk / "filler").open("ab", buffering=0) as file, contextlib.suppress(OSError):
        while True:
            file.write(bytes(4096))


def test_a_full_disk_is_named_and_harms_nothing_stored(service):
    client, gate, disk = service
    stored = submit(client, QUICK)
    before = result(client, stored)

    too_large = client.post("/v1/datasets", content=bytes(30 << 20))
    assert (too_large.status_code, too_large.json()["detail"][:27]) == (
        507,
        "The service's disk is full.",
    )
    fits_once = plant_table(250_000).drop(columns="id").to_parquet()
    assert shutil.disk_usage(disk).free > 2.2 * len(fits_once)
    outgrown = client.post("/v1/selections", content=fits_once, params={"preset": "fast"})
    assert "disk is full" in finished(client, outgrown.json()["id"])["error"]
    eventually(lambda: len(list(disk.glob("selections/*"))) == 1)

    gate.shut()
    # With both slots held, no process still has the failed selection's files open.
    running = submit(client, [faulty("waits", copy_number=number) for number in (0, 1)])
    gate.held(2)
    fill(disk)
    for route in ("datasets", "selections"):
        assert client.post(f"/v1/{route}", content=CSV).status_code == 507
    assert "The file store is full." in client.get("/readyz").json()["detail"]
    assert result(client, stored) == before
    for route in ("scores", "anomalies", "artifact?candidate=gmm-c2"):
        assert client.get(f"/v1/selections/{stored}/{route}").status_code == 200
    gate.open()
    assert "disk is full" in finished(client, running)["error"]

    dataset_id = finished(client, outgrown.json()["id"])["dataset_id"]
    fill(disk)
    assert client.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    assert result(client, submit(client, QUICK)) == result(client, stored) == before
    assert (
        len(client.get("/v1/datasets").json()["items"]) == len(list(disk.glob("datasets/*"))) == 3
    )
    assert client.get("/readyz").status_code == 200


def test_a_disk_that_fills_up_during_an_evaluation_leaves_its_selection_whole(service):
    client, gate, disk = service
    selection, evaluate = series_to_judge(client)
    before = result(client, selection["id"])
    gate.shut()
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(evaluate)
        gate.held()
        fill(disk)
        gate.open()
        # SQLite may have no room to record the failure, and then the request goes on waiting.
        wait([waiting], 10)
        (disk / "filler").unlink()
        assert waiting.result().is_success or "disk is full" in waiting.result().text
    assert evaluate().json()["skipped"] == []
    assert result(client, selection["id"]) == before
    assert finished(client, selection["id"]) == selection


@pytest.mark.parametrize("service", ["store apart"], indirect=True)
def test_a_full_store_is_named_when_scratch_space_is_on_another_disk(service):
    client, _, disk = service
    fill(disk)
    for route in ("datasets", "selections"):
        assert client.post(f"/v1/{route}", content=CSV).status_code == 507
    assert not list(disk.glob("*/*"))

import os
import sys
import zipfile
from importlib.metadata import distribution

from benchmarks.rig.environments import PROJECT, build_wheel
from benchmarks.rig.installation import finished
from tests.support.running import serving
from tests.support.tables import as_csv, plant_table


def test_the_wheel_alone_runs_the_main_job(tmp_path):
    wheel = build_wheel(PROJECT, tmp_path)
    zipfile.ZipFile(wheel).extractall(installed := tmp_path / "installed")
    assert [path.name for path in installed.iterdir() if path.suffix != ".dist-info"] == ["uoms"]
    # Without site, the checkout's editable install is off the path; the libraries are put back.
    command = (sys.executable, "-S", "-m", "uoms")
    path = os.pathsep.join([str(installed), str(distribution("pandas").locate_file(""))])
    with serving(tmp_path, command, PYTHONPATH=path) as (client, _):
        started = client.post("/v1/selections?preset=fast", content=as_csv(plant_table()))
        assert finished(client, started.json()["id"])["status"] == "succeeded"

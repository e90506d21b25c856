"""Our packages have common names, and users have modules of the same names."""

import os
import subprocess
import sys

import pytest

from benchmarks.rig.installation import UOMS, finished
from tests.support.running import serving
from tests.support.tables import as_csv, plant_table
from uoms._packages import LIBRARY, SERVICE


def shadow(folder, names):
    for name in names:
        (folder / f"{name}.py").write_text("raise SystemExit('a module of the user ran')")
    (folder / "plant.csv").write_bytes(as_csv(plant_table()))


def python(folder, program):
    (folder / "program.py").write_text(program)
    return subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True
    )


def test_the_library_works_beside_a_users_app_and_needs_no_main_guard(tmp_path):
    shadow(tmp_path, [*SERVICE, "migrations"])
    ran = python(
        tmp_path,
        "import sys, uoms\n"
        "print('once')\n"
        "uoms.select('plant.csv', candidates=['ecod', 'ae-z1']).export('ae-z1').save('m.uoms')\n"
        "print(len(uoms.load('m.uoms').score('plant.csv')))\n"
        "print({'app', 'workers', 'storage', 'torch', 'sqlalchemy', 'fastapi'} & set(sys.modules))",
    )
    assert ran.stdout.split() == ["once", "300", "set()"], ran.stderr


@pytest.mark.parametrize("name", LIBRARY)
def test_a_module_in_the_librarys_way_is_named(tmp_path, name):
    shadow(tmp_path, [name])
    ran = python(tmp_path, "import uoms; uoms.select('plant.csv')")
    assert f'needs its own package "{name}", but {tmp_path / name}.py' in ran.stderr


@pytest.mark.parametrize("command", [(UOMS,), (sys.executable, "-m", "uoms")])
def test_the_service_and_its_children_work_among_modules_of_all_our_names(tmp_path, command):
    shadow(tmp_path, [*LIBRARY, *SERVICE, "migrations"])
    with serving(tmp_path, command, PYTHONPATH=str(tmp_path)) as (client, _):
        started = client.post("/v1/selections?candidates=ecod", content=as_csv(plant_table()))
        assert finished(client, started.json()["id"])["status"] == "succeeded"


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ([UOMS, "--help"], {"torch", "pandas", "numpy", "fastapi"}),
        ([sys.executable, "-c", "import app.server"], {"torch", "sklearn", "pythresh"}),
        ([sys.executable, "-c", "import workers.consumer"], {"torch", "sklearn", "fastapi"}),
    ],
)
def test_heavy_libraries_are_imported_late(command, unwanted):
    settings = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    log = subprocess.run(command, env=settings, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "table_io.errors" in imported
    assert not imported & unwanted

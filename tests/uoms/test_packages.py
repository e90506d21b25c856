"""Our root folders have common names, and users have modules of the same names."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import uoms
from benchmarks.rig.installation import UOMS, finished
from tests.support.running import serving
from tests.support.tables import as_csv, plant_table

FOLDERS = sorted(path.name for path in Path(uoms.__file__).parent.iterdir() if path.is_symlink())


def shadow(folder, names):
    for name in names:
        (folder / f"{name}.py").write_text("raise SystemExit('a module of the user ran')")
    (folder / "plant.csv").write_bytes(as_csv(plant_table()))


def python(folder, program):
    (folder / "program.py").write_text(program)
    return subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True
    )


def test_the_library_works_beside_modules_of_all_our_names_and_needs_no_main_guard(tmp_path):
    shadow(tmp_path, FOLDERS)
    ran = python(
        tmp_path,
        "import sys, uoms\n"
        "print('once')\n"
        "uoms.select('plant.csv', candidates=['ecod', 'ae-z1']).export('ae-z1').save('m.uoms')\n"
        "print(len(uoms.load('m.uoms').score('plant.csv')))\n"
        "service = {'uoms.app', 'uoms.workers', 'uoms.storage', 'sqlalchemy', 'fastapi'}\n"
        "print({*service, 'torch', 'pyod', 'numba'} & set(sys.modules))",
    )
    assert ran.stdout.split() == ["once", "300", "set()"], ran.stderr


@pytest.mark.parametrize("marker", ["__init__.py", "other.py"])
def test_a_users_own_app_is_the_one_that_they_import(tmp_path, marker):
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / marker).touch()
    (tmp_path / "app" / "api.py").write_text("OWNER = 'user'")
    ran = python(tmp_path, "import uoms.app.requests.paging, app.api; print(app.api.OWNER)")
    assert ran.stdout.split() == ["user"], ran.stderr


def test_the_install_offers_no_folder_under_its_bare_name(tmp_path):
    program = f"from importlib.util import find_spec; print(*map(find_spec, {FOLDERS}))"
    assert set(python(tmp_path, program).stdout.split()) == {"None"}


@pytest.mark.parametrize("command", [(UOMS,), (sys.executable, "-m", "uoms")])
def test_the_service_and_its_children_work_among_modules_of_all_our_names(tmp_path, command):
    shadow(tmp_path, FOLDERS)
    with serving(tmp_path, command, PYTHONPATH=str(tmp_path)) as (client, _):
        started = client.post("/v1/selections?candidates=ecod", content=as_csv(plant_table()))
        assert finished(client, started.json()["id"])["status"] == "succeeded"


@pytest.mark.parametrize(
    ("command", "unwanted"),
    [
        ([UOMS, "--help"], {"torch", "pandas", "numpy", "fastapi"}),
        ([sys.executable, "-c", "import uoms.app.server"], {"torch", "sklearn", "pythresh"}),
        ([sys.executable, "-c", "import uoms.workers.consumer"], {"torch", "sklearn", "fastapi"}),
    ],
)
def test_heavy_libraries_are_imported_late(command, unwanted):
    settings = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    log = subprocess.run(command, env=settings, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "uoms.core.errors" in imported
    assert not imported & {*unwanted, "pyod", "numba"}

"""uoms-skinny, where only its wheel and what that requires can be imported.

tests/outside/check_skinny.py does the same in environments that pip made, with every candidate.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import zipfile
from email import message_from_bytes
from importlib.metadata import PathDistribution, distribution
from pathlib import Path

import pytest
from hatchling.builders.sdist import SdistBuilder
from packaging.requirements import Requirement

import uoms
from benchmarks.rig.environments import PROJECT, SKINNY_PROJECT, build_wheel
from tests.support.business import orders
from tests.support.skinny import differences, write_stored_models
from tests.support.tables import make_log, plant_table
from uoms.detectors.catalogue.registry import FAMILIES

PYTHON = (sys.executable, "-S")
"""Without site, neither the checkout nor the other libraries are on the path."""

REFUSAL = (
    " needs the full install, and uoms-skinny only loads and scores: uninstall uoms-skinny, then "
    "install uoms from its folder, its git URL or its wheel."
)


def link(requirements, folder):
    """Link these distributions, and all that they require, into the folder."""
    for needed in map(Requirement, requirements or ()):
        if needed.marker is None or needed.marker.evaluate({"extra": ""}):
            found = distribution(needed.name)
            for name in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
                if not (folder / name).exists():
                    (folder / name).symlink_to(found.locate_file(name))
            link(found.requires, folder)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build_wheel(SKINNY_PROJECT, tmp_path_factory.mktemp("skinny"))


@pytest.fixture(scope="module")
def full_wheel(tmp_path_factory):
    return build_wheel(PROJECT, tmp_path_factory.mktemp("full"))


@pytest.fixture(scope="module")
def libraries(wheel, tmp_path_factory):
    (dist_info,) = (p for p in zipfile.Path(wheel).iterdir() if p.name.endswith(".dist-info"))
    link(PathDistribution(dist_info).requires, folder := tmp_path_factory.mktemp("libraries"))
    return folder


def install(folder, libraries, *wheels):
    """Unpack each wheel over the last, as pip does, and return the variables to run with."""
    for each in wheels:
        zipfile.ZipFile(each).extractall(folder)
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [folder, libraries]))}


@pytest.fixture(scope="module")
def skinny(wheel, libraries, tmp_path_factory):
    variables = install(folder := tmp_path_factory.mktemp("site"), libraries, wheel)
    subprocess.run([*PYTHON, "-m", "compileall", "-q", folder], check=True)
    return variables


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    write_stored_models(folder := tmp_path_factory.mktemp("files"))
    return folder


def python(variables, folder, *arguments):
    command = [*PYTHON, *arguments]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)


def contents(wheel):
    archive = zipfile.ZipFile(wheel)
    return {name: archive.read(name) for name in archive.namelist()}


def metadata(files):
    (text,) = (content for name, content in files.items() if name.endswith("/METADATA"))
    return message_from_bytes(text)


def test_it_has_the_files_version_and_bounds_of_uoms_and_few_of_its_requirements(wheel, full_wheel):
    small, full = contents(wheel), contents(full_wheel)
    for name, content in full.items():
        if not name.endswith(("/METADATA", "/RECORD")):
            assert small[name.replace("uoms-", "uoms_skinny-", 1)] == content
    assert len(small) == len(full)
    small, full = metadata(small), metadata(full)
    assert (small["Name"], small["Version"]) == ("uoms-skinny", full["Version"])
    assert set(small.get_all("Requires-Dist")) < set(full.get_all("Requires-Dist"))
    assert not any("uoms" in each for each in full.get_all("Requires-Dist"))


def test_nothing_heavy_comes_with_it(libraries):
    heavy = {"torch", "sklearn", "statsmodels", "pyod", "celery", "sqlalchemy", "psycopg", "plotly"}
    assert not heavy & {path.name for path in libraries.iterdir()}


def test_its_sdist_and_a_checkout_without_links_build_the_same_wheel(wheel, tmp_path):
    (sdist,) = SdistBuilder(str(SKINNY_PROJECT)).build(directory=str(tmp_path))
    with tarfile.open(sdist) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    (source,) = (tmp_path / "unpacked").iterdir()
    assert contents(build_wheel(source, tmp_path / "from-sdist")) == contents(wheel)

    checkout = shutil.copytree(source / "project", tmp_path / "checkout")
    shutil.copytree(SKINNY_PROJECT, checkout / "skinny")
    # Git on Windows writes a link as a file that holds its target.
    for path in filter(Path.is_symlink, (PROJECT / "uoms").iterdir()):
        (checkout / "uoms" / path.name).write_text(str(path.readlink()))
    assert contents(build_wheel(checkout / "skinny", tmp_path / "from-git")) == contents(wheel)


@pytest.mark.parametrize("name", ["wheel", "full_wheel"])
def test_either_install_knows_its_version_and_exports_that_wheel(
    name, wheel, libraries, files, tmp_path, request
):
    variables = install(tmp_path / "site", libraries, request.getfixturevalue(name))
    program = (
        "import uoms\n"
        "from uoms.detectors.model.manifest import library_versions\n"
        f"uoms.load({str(files / 'models/table-blend.uoms')!r}).save('model', format='mlflow')\n"
        "print(uoms.__version__, library_versions()['uoms'])"
    )
    ran = python(variables, tmp_path, "-c", program)
    assert ran.stdout.split() == [uoms.__version__] * 2, ran.stderr
    assert python(variables, tmp_path, "-m", "uoms", "--version").stdout == f"{uoms.__version__}\n"
    built, exported = contents(wheel), contents(tmp_path / "model" / "wheels" / wheel.name)
    assert sorted(metadata(exported).items()) == sorted(metadata(built).items())
    assert exported.keys() == built.keys()
    assert all(exported[name] == built[name] for name in built if name.startswith("uoms/"))


def test_with_both_installed_all_is_offered_and_the_version_is_that_of_the_files(
    wheel, libraries, tmp_path
):
    variables = install(tmp_path, libraries, wheel)
    (earlier := tmp_path / "uoms-0.0.1.dist-info").mkdir()
    (earlier / "METADATA").write_text("Name: uoms\nVersion: 0.0.1\n")
    (earlier / "RECORD").write_text("uoms/__init__.py,sha256=overwritten,1\n")
    ran = python(variables, tmp_path, "-c", "import uoms; print(uoms.__version__, uoms.Query)")
    assert ran.stdout == f"{uoms.__version__} <class 'uoms._library.databases.Query'>\n", ran.stderr


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_it_gives_the_results_of_the_full_install_for_every_family(skinny, files):
    orders(40, seed=1).to_csv(files / "orders.csv", index=False)
    families = {path.stem.partition("-")[2] for path in (files / "models").iterdir()}
    for kind, result in (
        ("orders", uoms.select(orders(400), preset="fast")),
        ("log", uoms.select(make_log(300), candidates=["multiscale", "volatility"])),
    ):
        result.model.save(files / "models" / f"{kind}-new-blend.uoms")
        for entry in result.ranking.itertuples():
            if entry.family not in families:
                families.add(entry.family)
                result.export(entry.name).save(files / "models" / f"{kind}-{entry.family}.uoms")
    assert FAMILIES.keys() <= families
    assert differences(files, PYTHON, skinny) == []


@pytest.mark.parametrize(
    "command",
    [
        "score models/table-blend.uoms formats/book.xlsx --explain --top 3",
        "score models/log-LSTM.uoms log.csv --out scores.parquet",
        "inspect log.csv --timezone Europe/Rome",
        "threshold models/table-blend.uoms --threshold 2 --out moved.uoms",
        "ensembles models/log-Voting.uoms",
        "detectors",
        "replay models/log-blend.uoms log.csv --events 2024-03-19",
        "patterns apply patterns.json room.csv",
    ],
)
def test_a_command_for_scoring_prints_what_the_full_install_does(skinny, files, command):
    arguments = ["-m", "uoms", *command.split()]
    ran = python(skinny, files, *arguments)
    assert ran.returncode == 0, ran.stderr
    full = subprocess.run([sys.executable, *arguments], cwd=files, capture_output=True, text=True)
    assert ran.stdout == full.stdout


@pytest.mark.parametrize(
    ("command", "what"),
    [
        ("select table.csv --out refused", "`uoms select`"),
        ("serve --port 0", "`uoms serve`"),
        ("keys list", "`uoms keys`"),
        ("review table-result", "`uoms review`"),
        ("inspect --query SELECT --query-url sqlite:///refused", "--query"),
        ("score models/table-blend.uoms table.csv --out-table scores --out refused", "--out-table"),
        ("replay pumps log.csv --server=", "--server"),
        ("patterns apply patterns.json room.csv --out refused", "A report with charts"),
    ],
)
def test_any_other_command_says_what_to_install_and_writes_nothing(skinny, files, command, what):
    ran = python(skinny, files, "-m", "uoms", *command.split())
    assert (ran.returncode, ran.stdout, ran.stderr) == (2, "", f"Error: {what}{REFUSAL}\n")
    assert not (files / "refused").exists()


def test_with_scikit_learn_a_fitted_selector_scores_and_does_not_fit(skinny, tmp_path):
    link(["scikit-learn"], tmp_path)
    fitted = uoms.OutlierSelector(candidates=["ecod"]).fit(rows := plant_table())
    (tmp_path / "selector.pickle").write_bytes(pickle.dumps((fitted, rows)))
    program = """
import pickle
selector, rows = pickle.load(open("selector.pickle", "rb"))
print(selector.score_samples(rows).tolist())
selector.fit(rows)
"""
    ran = python(skinny, tmp_path, "-c", program)
    assert ran.stdout == f"{fitted.score_samples(rows).tolist()}\n", ran.stderr
    assert ran.stderr.endswith(f"InputError: OutlierSelector.fit{REFUSAL}\n")


def test_every_public_name_imports_and_those_beyond_scoring_say_what_to_install(skinny, files):
    offered = {"Family", "InputError", "Model", "Replay", "Stream", "load", "load_stream"}
    offered |= {"PatternModel", "Patterns", "find_patterns", "load_patterns"}
    lacking = [name for name in uoms.__all__ if name not in offered]
    program = f"""
import pydoc, uoms
from uoms import *
assert "uoms-skinny" in pydoc.render_doc(uoms) and "load" in dir(uoms)
assert not isinstance(1, Selection | None)
for call in [{", ".join(lacking)}, load("models/log-blend.uoms").stream().accept]:
    try:
        call("table.csv")
    except ServiceError:
        print("not ours")
    except InputError as error:
        print(error)
"""
    ran = python(skinny, files, "-c", program)
    refused = [*(f"uoms.{name}" for name in lacking), "Stream.accept"]
    assert ran.stdout.splitlines() == [what + REFUSAL for what in refused], ran.stderr

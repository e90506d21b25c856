"""uoms-skinny in environments that pip makes, which needs an index: run by `make test-outside`."""

import subprocess

import pytest

import uoms
from benchmarks.rig.environments import PROJECT, SKINNY_PROJECT, build_wheel, new_environment
from benchmarks.rig.plant import make_plant
from tests.support.business import orders, plant
from tests.support.skinny import differences, write_stored_models
from tests.support.tables import make_log, plant_table, with_holes
from uoms.detectors.catalogue.presets import CONTEXT, PRESETS, in_preset

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("skinny")
    return new_environment(folder / "venv", build_wheel(SKINNY_PROJECT, folder))


def write_every_candidate(folder):
    """Save each candidate, blend and reviewed model of `thorough`, and return the candidates."""
    log, names = make_log(), set()
    historian = make_plant(machines=1, weeks=2).export
    weeks, weekly = make_log(1600), ["sax-p7", "seasonal-p7", "seasonal-p7-mshort"]
    sums = plant_table()[["flow", "pressure", "heat"]].eval("total = flow + pressure")
    for kind, data, new, options in (
        ("plant", plant_table(), plant_table(120, seed=1), {}),
        ("orders", plant(orders(600), range(40, 600, 50))[0], orders(120, seed=1), {}),
        ("sums", sums, sums, {"preset": "fast"}),
        ("weeks", weeks, weeks, {"candidates": weekly}),
        ("pump", log[:600], log[600:], {}),
        ("causal", log[:600], log[600:], {"preset": "balanced", "causal": True}),
        ("holes", with_holes(log)[:600], with_holes(log), {"preset": "fast"}),
        ("historian", historian, historian, {"preset": "fast", "timezone": "Europe/Rome"}),
    ):
        new.to_csv(folder / f"{kind}.csv", index=False)
        result = uoms.select(data, **{"preset": "thorough"} | options)
        result.model.save(folder / "models" / f"{kind}-blend.uoms")
        for name in result.ranking["name"]:
            result.export(name).save(folder / "models" / f"{kind}-{name}.uoms")
            names.add(name)
        asked = result.review(4)
        result.feedback([each | {"is_anomaly": n % 2 == 0} for n, each in enumerate(asked)])
        result.model.save(folder / "models" / f"{kind}-reviewed.uoms")
    return names


def test_every_candidate_gives_the_results_of_the_full_install(programs, tmp_path):
    write_stored_models(tmp_path)
    names, largest = write_every_candidate(tmp_path), PRESETS[-1]
    wanted = [*in_preset(largest, auto=True), *in_preset(largest, series=True), *CONTEXT]
    assert differences(tmp_path, [programs / "python"]) == []
    assert {each.name for each in wanted} - names == set()


def test_the_installed_command_scores(programs, tmp_path):
    write_stored_models(tmp_path)
    command = [programs / "uoms", "score", "models/table-blend.uoms", "table.csv"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert len(ran.stdout.splitlines()) == len((tmp_path / "table.csv").read_text().splitlines())


@pytest.mark.parametrize("source", [SKINNY_PROJECT, f"git+{PROJECT.as_uri()}#subdirectory=skinny"])
def test_it_installs_from_its_folder_and_its_git_url(source, tmp_path):
    command = [new_environment(tmp_path, "--no-deps", source) / "python", "-c"]
    program = "import uoms; print(uoms.__version__, uoms.select.__doc__)"
    ran = subprocess.run([*command, program], cwd=tmp_path, capture_output=True, text=True)
    assert ran.stdout.startswith(f"{uoms.__version__} uoms.select needs the full"), ran.stderr

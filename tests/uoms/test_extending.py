"""scikit-learn's Pipeline, and families from other packages."""

import dataclasses
import io
import json
import shutil
import tomllib
import zipfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

import uoms
from benchmarks.rig.installation import Installation, finished
from tests.support.tables import PLANTED, as_csv, plant_table
from tests.support.team import submit
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue import plugins
from uoms.detectors.catalogue.candidate import PIPELINE
from uoms.detectors.wrappers.row_wise import RowWiseParams
from uoms.detectors.wrappers.scaled import ScalingParams

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "plugin"


def test_the_documented_plugin_competes_and_travels_in_the_model_file(tmp_path):
    (info := tmp_path / "site" / "example-1.dist-info").mkdir(parents=True)
    points = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]
    lines = [f"{name} = {target}" for name, target in points[plugins.GROUP].items()]
    (info / "METADATA").write_text("Name: example\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "\n".join([f"[{plugins.GROUP}]", *lines, "acme.broken = gone:X"])
    )
    shutil.copy(EXAMPLE / "uoms_manhattan.py", info.parent)
    (tmp_path / "plant.csv").write_bytes(as_csv(plant_table()))
    with Installation(tmp_path, PYTHONPATH=str(info.parent)) as installation:
        client, _ = installation.serve()
        listed = client.get("/v1/detectors").json()["items"][-1]
        assert (listed["family"], "n_neighbors" in listed["parameters"]) == ("acme.manhattan", True)
        custom = {"family": "acme.manhattan", "params": {"n_neighbors": 3, "scale": "robust"}}
        selection = finished(client, submit(client, ["fast", "acme.manhattan", custom]))
        route = f"/v1/selections/{selection['id']}"
        assert len(client.get(f"{route}/ranking").json()["ranking"]) == 37
        content = client.get(f"{route}/artifact?candidate=acme.manhattan").content
        (tmp_path / "model.uoms").write_bytes(content)
        manifest = json.loads(zipfile.ZipFile(tmp_path / "model.uoms").read("manifest.json"))
        assert manifest["libraries"]["example"] == "1"
        exported = client.get(f"{route}/artifact?candidate=acme.manhattan&format=mlflow").content
        asked = zipfile.ZipFile(io.BytesIO(exported)).read("requirements.txt").decode().split()
        assert {"example==1", f"scikit-learn=={version('scikit-learn')}"} <= set(asked)
        scores = installation.run("score", "model.uoms", "plant.csv").stdout.splitlines()[1:]
        assert all(scores[row].endswith(",1") for row in PLANTED)
        for candidate, said in (
            ("acme.broken", "cannot be used: No module named 'gone'"),
            (custom | {"params": {"n_neighbors": "many"}}, "n_neighbors"),
        ):
            ran = installation.run("select", "plant.csv", "--candidates", json.dumps([candidate]))
            assert (ran.returncode, said in ran.stderr) == (2, True)
    with pytest.raises(uoms.InputError, match="plug-in that is not installed"):
        uoms.load(content)


def test_the_docs_show_the_example_as_it_is():
    code = (EXAMPLE / "uoms_manhattan.py").read_text().partition('"""\n\n')[2]
    assert code in (ROOT / "docs/how-to/extending.md").read_text()


class Centre(uoms.Family):
    centre = 0

    def fit(self, rows, seed):
        self.centre = rows.mean(axis=0)

    def score(self, rows):
        return np.abs(rows - self.centre).sum(axis=1)

    def to_arrays(self):
        return {"centre": self.centre}

    def from_arrays(self, arrays):
        self.centre = arrays["centre"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"from_arrays": lambda self, arrays: None}, "differently after"),
        ({"score": lambda self, rows: rows[:, 0] - rows[:, 0].mean()}, "a row alone"),
        ({"score": lambda self, rows: rows}, "32 scores for 16 rows"),
        ({"to_arrays": lambda self: {"centre": object()}}, "other than numbers"),
    ],
)
def test_a_plugin_that_breaks_the_contract_is_skipped_with_the_reason(fault, reason):
    family = plugins._adapt("acme.faulty", type("Faulty", (Centre,), fault))
    with pytest.raises(UnsuitableError, match=reason):
        family(family.params_type()).fit(np.random.default_rng(0).random((50, 2)), FitContext())


@pytest.mark.parametrize(
    "setting", [PIPELINE, *ScalingParams.model_fields, *RowWiseParams.model_fields]
)
def test_a_plugin_cannot_have_a_setting_that_uoms_would_take_for_its_own(setting):
    clashing = dataclasses.make_dataclass("Clashing", [(setting, int, 1)], bases=(Centre,))
    with pytest.raises(TypeError, match="uoms gives every family"):
        plugins._adapt("acme.clashing", clashing)

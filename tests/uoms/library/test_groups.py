import subprocess
import warnings

import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import UOMS
from benchmarks.rig.plant import make_plant
from tests.support.tables import as_csv, plant_table


def test_each_group_is_a_selection_whose_scores_line_up_with_the_callers_frame():
    table = plant_table().set_axis(range(1000, 700, -1))
    table.loc[[1000, 999], "site"] = "tiny"
    with pytest.warns(UserWarning, match='Group "tiny" has no result'):
        result = uoms.select(table, group_by="site", candidates=["knn-k5"], contamination=0.02)
    assert (list(result.children), list(result.errors)) == (["Zürich", "north", "south"], ["tiny"])
    assert result.scores["group"].to_dict().items() <= table["site"].to_dict().items()
    assert len(result.scores) == 297
    assert result.ranking["group"].tolist() == list(result.children)
    with pytest.raises(uoms.InputError, match=r"children\[group\]"):
        _ = result.model
    north = result.children["north"]
    del result
    assert north.anomalies()["drivers"][0][0] == "flow"


def test_the_command_writes_a_folder_for_each_group_whatever_it_is_called(tmp_path):
    names = {"press 1": "../=up", "press 2": "=UP", "pressure": "=cmd|x"}
    export = make_plant(machines=2, weeks=2).export.replace(names)
    (tmp_path / "plant.csv").write_bytes(as_csv(export))

    def run(*words):
        return subprocess.run([UOMS, *words], cwd=tmp_path, capture_output=True, check=True).stdout

    flags = "--group-by machine --candidates pca-all-mshort --step 20min --combine vibration=max"
    run("select", "plant.csv", "--out", "out", *flags.split())
    index = pd.read_csv(tmp_path / "out" / "groups.csv")
    assert index[["group", "folder"]].to_numpy().tolist() == [["../=up", "up"], ["'=UP", "UP-2"]]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "plant.csv"]
    folder = tmp_path / "out" / "UP-2"
    assert run("score", folder / "model.uoms", "plant.csv") == (folder / "scores.csv").read_bytes()
    drivers = pd.read_csv(folder / "anomalies.csv")["drivers"]
    assert drivers.str.startswith("'=cmd|x").any()
    assert not drivers.str.startswith("=").any()


def test_a_second_run_gives_no_group_anothers_folder_or_its_own_stale_model(tmp_path):
    def save(**rows):
        parts = [
            plant_table()[:count].assign(unit=name.replace("_", " "))
            for name, count in rows.items()
        ]
        with warnings.catch_warnings(action="ignore"):
            uoms.select(pd.concat(parts), group_by="unit", candidates="ecod").save(tmp_path)
        models = {file.parent.name: uoms.load(file) for file in tmp_path.glob("*/model.uoms")}
        return {name: model._model.manifest.group.value for name, model in models.items()}

    assert save(**{"a.1": 100, "b": 100}) == {"a-1": "a.1", "b": "b"}
    assert save(**{"a_1": 100, "a.1": 100, "b": 1}) == {"a-1": "a.1", "a-1-2": "a 1"}
    with pytest.warns(UserWarning, match='name no "unit", so all were taken to be of "a.1"'):
        uoms.load(tmp_path / "a-1/model.uoms").score(plant_table())

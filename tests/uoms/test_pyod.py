"""PyOD's detectors as users meet them: in the library, the command, the service and the client."""

import io
import json
import subprocess
import sys
import zipfile
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from pyod.models.auto_encoder import AutoEncoder
from pyod.models.ecod import ECOD
from pyod.models.iforest import IForest
from pyod.models.knn import KNN
from pyod.models.mad import MAD

import uoms
from benchmarks.rig.installation import Installation, finished
from tests.support.tables import FAULT, PLANTED, as_csv, make_log, plant_table
from uoms.core.errors import TooLargeError
from uoms.detectors.catalogue.pyod import training
from uoms.detectors.model.model_file import MANIFEST, unpack, zip_files
from uoms.serving import calls
from uoms.serving.mlflow_format import mlflow_files
from uoms.table_io.base.size_limits import LOCAL_LIMITS

TABLE = plant_table()
FOREST, NETWORK = "pyod.IForest-n_estimators-50", "pyod.AutoEncoder-epoch_num-3"


@pytest.fixture(scope="module")
def result():
    given = [IForest(n_estimators=50), KNN(n_neighbors=10), ECOD, AutoEncoder(epoch_num=3), MAD()]
    return uoms.select(TABLE, candidates=[*given, "pca-all"])


def content_of(model, folder):
    model.save(folder / "model.uoms")
    return (folder / "model.uoms").read_bytes()


def edited(content, change):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    change(manifest := json.loads(files[MANIFEST]))
    return zip_files(files | {MANIFEST: json.dumps(manifest).encode()})


def python(program, folder):
    ran = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, capture_output=True, text=True
    )
    return ran.stdout + ran.stderr


def test_they_are_ranked_blended_explained_and_reviewed(result):
    names = {FOREST, "pyod.KNN-n_neighbors-10", "pyod.ECOD", NETWORK, "pca-all"}
    assert {entry["name"] for entry in result.details["ranking"]} == names
    (skipped,) = result.details["skipped"]
    assert (skipped["name"], "univariate" in skipped["reason"]) == ("pyod.MAD", True)
    members = [each["name"] for each in result.details["recommended"]["members"]]
    assert len(members) > 1
    assert any(name.startswith("pyod.") for name in members)
    explained = result.model.score(TABLE, explain=True)
    assert all(explained["reasons"][row][0]["column"] == "flow" for row in PLANTED)
    verdicts = [each | {"is_anomaly": each["row"] in PLANTED} for each in result.review(4)]
    assert result.feedback(verdicts).scores["is_anomaly"][PLANTED].all()


def test_a_model_records_its_packages_and_scores_alike_in_a_new_process(result, tmp_path):
    for name, needed in ((FOREST, ["pyod"]), (NETWORK, ["pyod", "torch", "tqdm"]), ("pca-all", [])):
        manifest = unpack(content_of(model := result.export(name), tmp_path)).manifest
        assert manifest.extra_requirements == needed
        assert all(manifest.libraries[each] == version(each) for each in needed)
        assert ("pyod" in manifest.libraries) == bool(needed)
        (tmp_path / "model.uoms").rename(tmp_path / f"{len(needed)}.uoms")
        np.save(tmp_path / f"{len(needed)}.npy", model.decision_function(TABLE))
    TABLE.to_parquet(tmp_path / "rows.parquet")
    program = (
        "import sys, numpy, uoms\n"
        "for n in (0, 1, 3):\n"
        "    scores = uoms.load(f'{n}.uoms').decision_function('rows.parquet')\n"
        "    same = numpy.allclose(scores, numpy.load(f'{n}.npy'))\n"
        "    print(same, *sorted({'pyod', 'torch'} & set(sys.modules)))"
    )
    assert python(program, tmp_path) == "True\nTrue pyod\nTrue pyod torch\n"


def test_an_mlflow_export_requires_pyod(result, tmp_path):
    content = content_of(result.export(FOREST), tmp_path)
    required = mlflow_files(unpack(content), content)["requirements.txt"].decode().split()
    assert f"pyod=={version('pyod')}" in required
    assert not any(line.startswith("torch") for line in required)


def test_a_failed_check_names_the_version_that_made_the_model(result, tmp_path):
    def age(manifest):
        manifest["libraries"]["pyod"] = "3.5.9"
        manifest["members"][0]["params"]["n_estimators"] = 5

    content = edited(content_of(result.export(FOREST), tmp_path), age)
    said = f"does not repeat its stored scores.*PyOD {version('pyod')}.*pip install pyod==3.5.9"
    with pytest.raises(uoms.InputError, match=said):
        uoms.load(content)


def test_without_pyod_the_catalogue_is_listed_and_loading_says_what_to_install(result, tmp_path):
    content_of(result.export(FOREST), tmp_path)
    program = (
        "import sys, uoms\n"
        "sys.modules['pyod'] = None\n"
        "from uoms.detectors.model.descriptions import describe_families\n"
        "print('pyod.VAE' in [each.family for each in describe_families()])\n"
        "uoms.load('model.uoms')"
    )
    first, *_, last = python(program, tmp_path).splitlines()
    assert first == "True"
    assert "InputError: The model cannot be used here: it needs pyod" in last
    assert f"pip install pyod=={version('pyod')}" in last


@pytest.mark.parametrize(
    ("member", "said"),
    [
        ({"family": "pyod.EmbeddingOD"}, "cannot be a candidate"),
        ({"family": "pyod.base_dl.BaseDeepLearningDetector"}, "There is no family"),
        ({"params": {"n_estimators": 10**9}}, "n_estimators"),
        ({"params": {"path": "elsewhere"}}, "path"),
    ],
)
def test_the_loader_takes_only_the_listed_classes_and_settings(result, tmp_path, member, said):
    content = content_of(result.export(FOREST), tmp_path)
    with pytest.raises(uoms.InputError, match=said):
        uoms.load(edited(content, lambda manifest: manifest["members"][0].update(member)))


def test_the_service_imports_no_model_that_is_slow_to_load(result, tmp_path, monkeypatch):
    content_of(result.export(FOREST), tmp_path)
    monkeypatch.setattr(calls, "MAX_IMPORT_SECONDS", -1)
    with pytest.raises(TooLargeError, match="to load, and the limit is"):
        calls.summarise_file(tmp_path / "model.uoms", LOCAL_LIMITS)


def test_a_model_that_is_only_described_is_not_fitted(result, tmp_path, monkeypatch):
    content = content_of(result.export(FOREST), tmp_path)
    calls.forget_fitted()
    monkeypatch.delattr(training, "train")
    assert unpack(content, to_score=False).manifest.members[0].name == FOREST
    with pytest.raises(uoms.InputError, match="raises AttributeError"):
        unpack(content)


@pytest.mark.filterwarnings("ignore:.*rows are warm-up")
def test_on_a_series_they_read_windows_and_are_streamed_and_refitted():
    log, settings = make_log(), {"window": 4, "causal": True}
    model = uoms.select(log, candidates={"family": KNN(), "params": settings}, causal=True).model
    whole = model.score(log)
    assert whole["is_anomaly"][FAULT].any()
    stream = model.stream()
    streamed = pd.concat([stream.feed(log[:500]), stream.feed(log[500:])])
    np.testing.assert_allclose(streamed["score"], whole["score"][: len(streamed)])
    assert len(streamed) >= len(log) - 1


def test_a_grid_tunes_their_settings():
    grid = {"model": "pyod.KNN", "steps": {}, "training": {"n_neighbors": [2, 20]}}
    ranked = uoms.select(make_log(), grid=grid).details["ranking"]
    assert {entry["params"].get("n_neighbors") for entry in ranked} == {None, 2, 20}


def test_the_client_the_forms_and_the_command_take_them(tmp_path):
    (tmp_path / "plant.csv").write_bytes(as_csv(TABLE))
    forest = json.dumps([{"family": "pyod.IForest", "params": {"n_estimators": 50}}])
    with Installation(tmp_path) as installation:
        http, _ = installation.serve()
        client = uoms.Client(str(http.base_url))
        remote = client.select(TABLE, candidates=IForest(n_estimators=50))
        assert [entry["name"] for entry in remote.details["ranking"]] == [FOREST]
        file = {"file": as_csv(TABLE)}
        started = http.post("/v1/selections", files=file, data={"candidates": forest})
        selection = finished(http, started.json()["id"])
        content = http.get(f"/v1/selections/{selection['id']}/artifact").content
        imported = http.post("/v1/models", files={"file": content}).json()["id"]
        rows = json.loads(TABLE[5:9].to_json(orient="records"))
        for _ in range(2):
            served = http.post(f"/v1/models/{imported}/score", json={"rows": rows}).json()
            np.testing.assert_allclose(served["scores"], remote.scores["score"][5:9])
        client.deploy("pumps", imported)
        refitted = client.refit("pumps", plant_table(seed=1)).wait()
        assert [entry["name"] for entry in refitted.details["ranking"]] == [FOREST]
        refused = http.post("/v1/selections", files=file, data={"candidates": "pyod.SOS"})
        assert (refused.status_code, "sos-p4.5" in refused.text) == (422, True)

        installation.run("select", "plant.csv", "--candidates", forest, "--out", "result")
        scores = pd.read_csv(tmp_path / "result" / "scores.csv")
        np.testing.assert_allclose(scores["score"], remote.scores["score"])

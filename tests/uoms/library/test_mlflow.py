"""With real MLflow."""

import io
import json
import subprocess
import sys
import zipfile
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from packaging.version import Version

import uoms
from benchmarks.rig.installation import Installation, finished
from tests.support import mlflow_rows
from tests.support.invoices import IDS, OPTIONS, invoices
from tests.support.tables import QUICK, as_csv, as_read, make_log, plant_table
from tests.support.team import submit
from uoms.detectors.model.fitted import FittedModel

TABLE = plant_table().assign(count=np.arange(300) % 23, **{'é: "𝄞"': np.arange(300) % 7 / 3})


@pytest.fixture
def mlflow(tmp_path, monkeypatch):
    import mlflow

    monkeypatch.chdir(tmp_path)
    return mlflow


@pytest.fixture(scope="module")
def result():
    return uoms.select(TABLE, candidates=QUICK)


def test_the_model_has_a_signature_and_no_pickle_and_predicts_raw_rows(mlflow, result, tmp_path):
    result.model.save(folder := tmp_path / "model", format="mlflow")
    kinds = {path.suffix for path in folder.rglob("*") if path.is_file()}
    assert kinds == {"", ".yaml", ".txt", ".uoms", ".whl"}
    model = mlflow.pyfunc.load_model(str(folder))
    assert model.metadata.get_input_schema().input_names() == result.model.columns
    assert model.metadata.get_output_schema().input_names() == ["score", "is_anomaly"]
    for rows in (
        TABLE,
        pd.read_csv(io.BytesIO(as_csv(TABLE))),
        TABLE.iloc[[7, 3]],
        TABLE.iloc[[5]],
    ):
        expected = result.scores.loc[rows.index, ["score", "is_anomaly"]]
        predicted = model.predict(rows)
        if Version(mlflow.__version__) < Version("3.18"):
            # It drops the index before the model sees the rows.
            predicted.index = rows.index
        pd.testing.assert_frame_equal(predicted, expected)
    with pytest.raises(mlflow.MlflowException, match="flow"):
        model.predict(TABLE.drop(columns="flow"))
    with pytest.raises(mlflow.MlflowException, match="flow") as raised:
        model.predict(TABLE.assign(flow="high"))
    assert isinstance(raised.value, uoms.InputError)
    assert raised.value.get_http_status_code() == 400
    with pytest.raises(uoms.InputError, match="in use"):
        result.model.save(folder, format="mlflow")


@pytest.mark.parametrize("layout", ["wide", "long", "grouped"])
def test_a_series_keeps_the_columns_that_order_and_part_its_rows(mlflow, tmp_path, layout):
    log = make_log().sample(frac=1, random_state=0)
    if layout == "grouped":
        log = pd.concat([log.assign(pump="a"), log.assign(pump="b")], ignore_index=True)
    log = log.melt("time", var_name="sensor") if layout == "long" else log
    found = uoms.select(log, candidates=["ar-wshort"], group_by="pump" if "pump" in log else None)
    ours = found.children["a"].model if "pump" in log else found.model
    ours.save(tmp_path / "model", format="mlflow")
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    with pytest.warns(UserWarning, match="warm-up|not of"):
        wanted = ours.decision_function(log)
    for rows in (log, log.astype({"time": str})):
        with pytest.warns(UserWarning, match="warm-up|not of"):
            predicted = model.predict(rows)
        assert np.allclose(predicted["score"], wanted, equal_nan=True)
        assert list(predicted) == model.metadata.get_output_schema().input_names()


def test_the_model_asks_only_for_what_scoring_needs_and_pip_takes_its_wheel(result, tmp_path):
    result.model.save(folder := tmp_path / "model", format="mlflow")
    *asked, wheel = (folder / "requirements.txt").read_text().split()
    pins = [f"{name}=={version(name)}" for name in ("numpy", "pandas", "scipy")]
    assert asked == ["mlflow-skinny>=3.1", *pins]
    assert wheel == f"wheels/uoms_skinny-{uoms.__version__}-py3-none-any.whl"
    install = (
        "install",
        "--no-deps",
        "--no-index",
        "--no-compile",
        "--target",
        tmp_path / "site",
        folder / wheel,
    )
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    assert (tmp_path / "site" / "bin" / "uoms").exists()


def test_export_logs_the_run_and_registers_the_model(mlflow, result, tmp_path):
    result.save(tmp_path / "result")
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    with Installation(tmp_path, MLFLOW_TRACKING_URI=uri) as installation:
        client, _ = installation.serve()
        remote = finished(client, submit(client, ["ecod", "pca-all"]))
        for arguments in (
            ("result", "--alias", "champion"),
            (remote["id"], "--server", str(client.base_url), "--candidate", "pca-all"),
        ):
            ran = installation.run("export", *arguments, "--register", "pumps")
            assert ran.returncode == 0, ran.stderr
        assert "Registered models:/pumps/2" in ran.stdout
        for route in (f"/v1/selections/{remote['id']}", f"/v1/models/{remote['model_id']}"):
            content = client.get(f"{route}/artifact?format=mlflow").content
            assert "MLmodel" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    mlflow.set_tracking_uri(uri)
    champion = mlflow.pyfunc.load_model("models:/pumps@champion")
    assert np.allclose(champion.predict(TABLE)["score"], result.scores["score"])
    registry = mlflow.MlflowClient()
    first, second = (registry.get_run(registry.get_model_version("pumps", n).run_id) for n in "12")
    assert first.data.metrics["flagged"] == result.scores["is_anomaly"].sum()
    assert (second.data.params["members"], "flagged" in second.data.metrics) == ("pca-all", False)
    logged = mlflow.artifacts.load_dict(f"runs:/{first.info.run_id}/ranking.json")
    assert logged == result.details


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["result"], "--tracking-uri"),
        (["nothing", "--out", "m"], "holds no selection"),
        (["result", "--out", "m", "--candidate", "nope"], "no candidate"),
        (["result", "--out", "m", "--register", "x"], "only writes files"),
        (["result", "--tracking-uri", "nonsense://x"], "MLflow says"),
    ],
)
def test_export_refuses_clearly(result, tmp_path, flags, said):
    result.save(tmp_path / "result")
    ran = Installation(tmp_path, MLFLOW_TRACKING_URI="").run("export", *flags)
    assert ran.returncode
    assert said in ran.stderr
    assert "Traceback" not in ran.stderr


def test_top_is_a_parameter(mlflow, result, tmp_path):
    result.model.save(tmp_path / "model", format="mlflow")
    worst = mlflow.pyfunc.load_model(str(tmp_path / "model")).predict(TABLE, params={"top": 3})
    assert worst["row"].tolist() == result.scores["score"].nlargest(3).index.tolist()


def test_ids_pass_through_and_explain_is_a_parameter(mlflow, tmp_path):
    table = invoices()
    ours = uoms.select(table, id_columns=IDS, **OPTIONS).model
    ours.save(tmp_path / "model", format="mlflow")
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    assert sorted(model.metadata.get_input_schema().optional_input_names()) == IDS
    assert list(model.predict(table)) == model.metadata.get_output_schema().input_names()
    pd.testing.assert_frame_equal(model.predict(table)[IDS], as_read(table[IDS]))
    explained = model.predict(table, params={"explain": True, "top": 2})
    pd.testing.assert_frame_equal(explained, ours.score(table, explain=True, top=2))
    with pytest.warns(UserWarning, match="lack these id_columns"):
        assert list(model.predict(table.drop(columns=IDS))) == ["score", "is_anomaly"]


def test_an_optional_date_brings_its_column_of_times(mlflow, tmp_path, monkeypatch):
    table = invoices().assign(
        date=["2026-01-15", "2026-01-16"] * 100, time=["09:30", "17:05"] * 100
    )
    ours = uoms.select(table, kind="table", **OPTIONS).model
    monkeypatch.setattr(FittedModel, "optional_columns", ["date"])
    ours.save(tmp_path / "model", format="mlflow")
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    assert model.metadata.get_input_schema().optional_input_names() == ["date", "time"]
    assert np.allclose(model.predict(table)["score"], ours.decision_function(table))


def test_a_sensors_quality_reaches_the_model(mlflow, tmp_path):
    log = make_log(200).assign(flow_quality=192)
    uoms.select(log, candidates="knn-k10").model.save(tmp_path / "model", format="mlflow")
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    log.loc[50, ["flow", "flow_quality"]] = 999, 0
    with pytest.warns(UserWarning, match="marks as bad"):
        assert not model.predict(log)["is_anomaly"][50]


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """The native model of a table with every kind of column, and MLflow's."""
    import mlflow

    ours = uoms.select(mlflow_rows.TABLE, **mlflow_rows.OPTIONS).model
    ours.save(folder := tmp_path_factory.mktemp("both") / "model", format="mlflow")
    return ours, mlflow.pyfunc.load_model(str(folder))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("case", mlflow_rows.CASES)
def test_mlflow_scores_whatever_the_native_model_does(both, case):
    from mlflow.pyfunc.scoring_server import invocations

    (ours, theirs), rows = both, mlflow_rows.CASES[case]
    expected = ours.decision_function(rows)
    np.testing.assert_array_equal(theirs.predict(rows)["score"], expected)
    for form, (content_type, body) in mlflow_rows.requests(rows).items():
        answer = invocations(body, content_type, theirs, theirs.metadata.get_input_schema())
        scores = [each["score"] for each in json.loads(answer.response)["predictions"]]
        np.testing.assert_allclose(scores, expected, err_msg=form)

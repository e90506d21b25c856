"""A service that reads its files in pieces answers as one that reads them whole."""

import io

import pandas as pd
import pytest

import uoms
from benchmarks.rig.servers import eventually
from tests.support.invoices import IDS, ODD, OPTIONS, invoices
from tests.support.pieces import megabytes_for
from tests.support.running import serving
from tests.support.streams import Deployed
from tests.support.tables import as_csv
from uoms.table_io.pieces.sizes import VARIABLE

ROWS = 1200
FILE = as_csv(invoices(ROWS))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    settings = {VARIABLE: megabytes_for(1500)}
    with serving(tmp_path_factory.mktemp("large"), **settings) as (own, _):
        yield own


@pytest.fixture(scope="module")
def model(select):
    return select(invoices(), id_columns=IDS, **OPTIONS).model.read_bytes()


@pytest.fixture(scope="module")
def whole(model):
    return uoms.load(model).score(FILE, explain=True)


@pytest.fixture
def deployed(client, model):
    return Deployed.of(client, model, keep_scores=True)


def test_every_row_is_scored_and_kept(deployed, whole):
    found = deployed("POST", "/score", content=FILE, params={"explain": True})
    assert found.pop("scores") == pytest.approx(whole["score"].tolist())
    assert found.pop("model_id")
    assert found == {
        "is_anomaly": whole["is_anomaly"].tolist(),
        "reasons": whole["reasons"].tolist(),
        "ids": {name: whole[name].tolist() for name in IDS},
        "warnings": [],
        "version": 1,
    }
    assert sum(each["scored"] for each in deployed("GET", "/drift")["periods"]) == ROWS


def test_the_worst_rows_come_from_any_piece(deployed, whole):
    found = deployed("POST", "/score", content=FILE, params={"top": 9})
    assert found["rows"] == whole["score"].nlargest(9).index.tolist()


def test_a_deployment_s_page_gets_counts_the_worst_and_all_scores(client, deployed, whole):
    found = client.post(f"/ui/deployments/{deployed.name}/score", content=FILE).json()
    assert (found["scored"], found["flagged"]) == (ROWS, whole["is_anomaly"].sum())
    assert found["worst"][0]["reasons"] == whole["reasons"][150]
    assert pd.read_csv(io.StringIO(found["csv"]))["row"].tolist() == list(range(ROWS))


def test_a_late_fault_is_an_error_with_its_line(deployed):
    response = deployed.send("POST", "/score", content=FILE + b"1,2\n")
    assert response.status_code == 422
    assert "Line 1202 has 2 cells" in response.json()["detail"]


def test_a_selection_scores_and_reviews_every_row(client):
    rows = invoices(4000)
    params = {"id_columns": IDS, "candidates": "knn-k10", "contamination": 0.01}
    started = client.post("/v1/selections", content=as_csv(rows), params=params).json()
    url = f"/v1/selections/{started['id']}"
    eventually(lambda: client.get(url).json()["status"] == "succeeded")
    ranking, scores = client.get(f"{url}/ranking").json(), client.get(f"{url}/scores?format=json")
    assert ranking["rows"]["training"] < 500
    assert scores.json()["ids"]["entry_id"] == rows["entry_id"].tolist()
    stored = pd.read_parquet(io.BytesIO(client.get(f"{url}/scores?format=parquet").content))
    assert stored["score"].tolist() == scores.json()["scores"]
    listed = pd.read_csv(io.BytesIO(client.get(f"{url}/anomalies.csv").content))
    assert len(listed) == ranking["recommended"]["flagged"] == stored["is_anomaly"].sum()
    page = client.get(f"{url}/anomalies", params={"cursor": 1, "limit": 2}).json()
    assert [each["row"] for each in page["items"]] == listed["row"][1:3].tolist() == ODD[1:]
    verdicts = [{"row": row, "is_anomaly": True} for row in ODD]
    assert client.post(f"{url}/feedback", json={"verdicts": verdicts}).json()["revision"] == 2
    assert len(pd.read_csv(io.BytesIO(client.get(f"{url}/scores").content))) == len(rows)
    assert client.get(f"{url}/report").status_code == 200
    assert client.get(f"/v1/datasets/{started['dataset_id']}").json()["rows"] == 4000


def test_the_client_saves_the_scores_and_many_anomalies(client, tmp_path):
    with uoms.Client(str(client.base_url)) as remote:
        result = remote.select(as_csv(invoices(4000)), candidates="knn-k10", contamination=0.3)
        result.save(tmp_path)
    flags = pd.read_csv(tmp_path / "scores.csv")["is_anomaly"]
    assert len(flags) == 4000
    assert len(pd.read_csv(tmp_path / "anomalies.csv")) == flags.sum() > 1000

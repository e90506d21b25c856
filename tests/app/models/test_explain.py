"""Reasons and IDs, on each of the service's ways to score and to list."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from tritonclient import http as triton
from tritonclient.utils import np_to_triton_dtype

import uoms
from benchmarks.rig.installation import finished
from tests.support.business import orders
from tests.support.invoices import IDS, ODD, OPTIONS, invoices
from tests.support.tables import PLANTED, as_csv, as_read, as_records, plant_table

TABLE = invoices()
ROWS = TABLE.iloc[[0, *ODD]].reset_index(drop=True)


def select(client, **fields):
    started = client.post("/v1/selections", files={"file": as_csv(TABLE)}, data=OPTIONS | fields)
    return finished(client, started.json()["id"])


@pytest.fixture(scope="module")
def selection(client):
    found = select(client, id_columns=IDS)
    client.post("/v1/deployments", json={"name": "invoices", "model_id": found["model_id"]})
    return found


@pytest.fixture(scope="module")
def remote(client):
    with uoms.Client(str(client.base_url)) as own:
        yield own


@pytest.fixture(scope="module")
def expected(remote, selection):
    return remote.model(selection["model_id"]).score(ROWS, explain=True)


@pytest.mark.parametrize("route", ["models/{model_id}", "deployments/invoices"])
@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"rows": as_records(ROWS), "explain": True}},
        {"json": {"rows": as_records(ROWS)}, "params": {"explain": "true"}},
        {"content": ROWS.to_parquet(), "params": {"explain": "1"}},
        {"files": {"file": as_csv(ROWS)}, "data": {"explain": "true"}},
    ],
)
def test_explain_is_a_parameter_a_form_field_or_in_the_body(
    client, selection, expected, route, sent
):
    answer = client.post(f"/v1/{route.format(**selection)}/score", **sent).json()
    assert answer["reasons"] == expected["reasons"].tolist()
    assert [each[0]["value"] for each in answer["reasons"][1:]] == [4120.25, 3000, 2400]
    assert answer["ids"] == ROWS[IDS].to_dict("list")


def test_a_plain_model_explains_only_when_asked(client, done, problem):
    route, rows = f"/v1/models/{done['model_id']}/score", as_records(plant_table().head(8))
    for fields in ({}, {"explain": False}):
        plain = client.post(route, json={"rows": rows} | fields).json()
        assert plain.keys() == {"scores", "is_anomaly", "warnings"}
    worst = client.post(route, json={"rows": rows, "explain": True, "top": 2}).json()
    assert (worst["rows"][0], worst["reasons"][0][0]["column"]) == (PLANTED[0], "flow")
    assert worst["reasons"][1]
    assert client.post(route, json={"rows": [], "explain": True}).json()["reasons"] == []
    problem(client.post(route, json={"rows": rows, "explain": 7}), 422, '"explain" cannot be 7')
    problem(client.post(f"{route}?explain=why", json={"rows": rows}), 422, "Give true or false")


def test_the_members_csv_has_the_sentences(client):
    vote = {"family": "Voting", "params": {"members": ["knn-k10", "pca-all"]}}
    model_id = select(client, candidates=json.dumps([vote]), id_columns=IDS)["model_id"]
    route = f"/v1/models/{model_id}/ensembles/score?explain=true&top=1"
    (line,) = as_records(pd.read_csv(io.BytesIO(client.post(route, content=as_csv(ROWS)).content)))
    assert line["entry_id"] == ROWS["entry_id"][line["row"]]
    assert f"amount is {ROWS['amount'][line['row']]:,.2f}".removesuffix(".00") in line["reasons"]


@pytest.mark.parametrize("binary", [True, False])
def test_the_inference_protocol_carries_ids_and_reasons(client, selection, expected, binary):
    def tensor(name):
        array = ROWS[name].to_numpy()
        made = triton.InferInput(name, [len(array)], np_to_triton_dtype(array.dtype))
        return made.set_data_from_numpy(array, binary_data=binary)

    with triton.InferenceServerClient(client.base_url.netloc.decode()) as served:
        metadata, inputs = served.get_model_metadata("invoices"), list(map(tensor, ROWS))
        plain = served.infer("invoices", inputs)
        wanted = [triton.InferRequestedOutput("reasons", binary_data=binary)]
        for asked in ({"parameters": {"explain": True}}, {"outputs": wanted}):
            reasons = served.infer("invoices", inputs, **asked).as_numpy("reasons")
            assert list(map(json.loads, reasons)) == expected["reasons"].tolist()
    declared = {each["name"]: each["datatype"] for each in metadata["outputs"]}
    assert declared == {each["name"]: each["datatype"] for each in plain.get_response()["outputs"]}
    assert {each["name"] for each in metadata["inputs"]} == set(ROWS)
    assert np.array_equal(plain.as_numpy("entry_id"), ROWS["entry_id"])
    assert [each.decode() for each in plain.as_numpy("invoice")] == ROWS["invoice"].tolist()


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        as_records(ROWS),
        ROWS.assign(entry_id=pd.array([2**63 - 1, None, 1, 1]), invoice=["a", None, "b", "7"]),
        ROWS.assign(invoice=pd.date_range("2026-01-05", periods=4, unit="us")),
    ],
)
def test_the_client_scores_as_the_library_does(remote, selection, rows):
    local = remote.model(selection["model_id"]).score(rows, explain=True)
    pd.testing.assert_frame_equal(remote.score(rows, deployment="invoices", explain=True), local)


def test_the_results_have_ids_and_reasons(client, remote, selection, expected):
    route, own = f"/v1/selections/{selection['id']}", remote.selection(selection["id"])
    assert client.get(f"{route}/scores?format=json").json()["ids"] == TABLE[IDS].to_dict("list")
    pd.testing.assert_frame_equal(own.scores[IDS], as_read(TABLE[IDS]))
    items = client.get(f"{route}/anomalies").json()["items"]
    assert [each["ids"] for each in items] == as_records(ROWS[IDS])[1:]
    assert own.anomalies()["reasons"].tolist() == expected["reasons"].tolist()[1:]
    assert own.anomalies()["entry_id"].tolist() == ROWS["entry_id"].tolist()[1:]
    assert list(own.anomalies(0)) == list(own.anomalies())
    written = client.get(f"{route}/anomalies.csv").text.splitlines()
    assert written[0] == "row,score,drivers,file_line,entry_id,invoice,reasons"
    assert f',{2**62 + 151},000450,"amount is 4,120.25; ' in written[1]
    model = client.get(f"/v1/models/{selection['model_id']}").json()
    assert model["id_columns"] == {"entry_id": "integer", "invoice": "text"}
    assert list(model["optional_columns"]) == IDS


def test_verdicts_by_id_are_stored_as_rows(client, remote, problem):
    own = remote.selection(select(client, id_columns="invoice")["id"])
    route = f"/v1/selections/{own.id}/feedback"
    own.feedback([{"ids": {"invoice": "000021"}, "is_anomaly": True}])
    assert client.get(route).json() == {"verdicts": [{"row": 7, "is_anomaly": True}]}
    unknown = {"verdicts": [{"ids": {"invoice": "21"}, "is_anomaly": True}]}
    problem(client.post(route, json=unknown), 422, "No row has invoice 21")


def test_a_refit_keeps_the_ids_whatever_the_new_ones_look_like(remote, selection):
    renamed = TABLE.assign(entry_id="e" + TABLE["invoice"])
    refitted = remote.refit("invoices", renamed).wait()
    pd.testing.assert_frame_equal(refitted.scores[IDS], as_read(renamed[IDS]))
    pd.testing.assert_frame_equal(refitted.model.score(ROWS)[IDS], as_read(ROWS[IDS]))


def test_a_row_that_repeats_another_of_its_batch_says_which(client, remote, tmp_path):
    import mlflow

    found = remote.select(orders(300), id_columns="order_id", candidates=["duplicates"])
    batch = orders(3, seed=1, first_id=90_001).iloc[[0, 1, 2, 1]].reset_index(drop=True)
    batch.loc[3, ["order_id", "reference"]] = 90_004, "R-1"
    said = r"row 3 \(order_id 90004\) repeats row 1 \(order_id 90002\)"
    with pytest.warns(UserWarning, match=said):
        served = remote.score(batch, model_id=found.model_id, explain=True)
    assert served["duplicate_of"].tolist() == [pd.NA, pd.NA, pd.NA, 1]
    found.model.save(tmp_path / "model", format="mlflow")
    model = mlflow.pyfunc.load_model(str(tmp_path / "model"))
    with pytest.warns(UserWarning, match=said):
        pd.testing.assert_frame_equal(model.predict(batch, params={"explain": True}), served)


def test_the_openapi_document_describes_them(client):
    document = client.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert {"ids", "reasons", "duplicate_of"} <= schemas["ScoredByVersion"]["properties"].keys()
    assert "explain" in schemas["ScoreRequest"]["properties"]
    assert "ids" in schemas["Verdict"]["properties"]

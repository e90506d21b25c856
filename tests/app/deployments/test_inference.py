"""The Open Inference Protocol, with NVIDIA's client for Triton."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tritonclient import http as triton
from tritonclient.utils import InferenceServerException, np_to_triton_dtype

from benchmarks.rig.installation import finished
from tests.support.tables import PLANTED, as_csv, make_log, plant_table
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.serving.inference_protocol import TensorFormat
from uoms.table_io.base.size_limits import LOCAL_LIMITS

TABLE = plant_table().dropna()
NUMBERS = TABLE[["flow", "pressure", "heat"]]
LOG = make_log()

either_way = pytest.mark.parametrize("binary", [True, False])


@pytest.fixture(scope="module")
def served(client, done):
    """Deployments of a mixed table, of plain numbers and of a series."""
    client.post("/v1/deployments", json={"name": "mixed", "model_id": done["model_id"]})
    for name, data, candidate in (("numbers", NUMBERS, "knn-k10"), ("log", LOG, "ar-wshort")):
        started = client.post(f"/v1/selections?candidates={candidate}", content=as_csv(data))
        model_id = finished(client, started.json()["id"])["model_id"]
        client.post("/v1/deployments", json={"name": name, "model_id": model_id})
    with triton.InferenceServerClient(client.base_url.netloc.decode()) as own:
        yield own


def tensor(name, values, binary):
    array = np.asarray(values)
    made = triton.InferInput(name, list(array.shape), np_to_triton_dtype(array.dtype))
    return made.set_data_from_numpy(array, binary_data=binary)


def ours(client, name, data):
    scores = client.post(f"/v1/deployments/{name}/score", content=as_csv(data)).json()["scores"]
    return np.array(scores, float)


def test_health_and_metadata(served):
    assert served.is_server_live()
    assert served.is_server_ready()
    assert served.get_server_metadata()["name"] == "uoms"
    ready = [
        served.is_model_ready(*each) for each in (["mixed"], ["mixed", "1"], ["mixed", "2"], ["x"])
    ]
    assert ready == [True, True, False, False]
    metadata = served.get_model_metadata("mixed")
    assert metadata["versions"] == ["1"]
    assert {each["name"]: each["datatype"] for each in metadata["inputs"]} == dict.fromkeys(
        NUMBERS, "FP64"
    ) | {"site": "BYTES", "running": "BOOL"}


@either_way
@pytest.mark.parametrize("count", [1, 10, 3000])
def test_a_tensor_for_each_column(client, served, binary, count):
    rows = TABLE.drop(columns="id").sample(count, replace=True, random_state=0)
    inputs = [tensor(name, rows[name].to_numpy(), binary) for name in rows]
    wanted = [triton.InferRequestedOutput(name, binary) for name in ("is_anomaly", "score")]
    result = served.infer("mixed", inputs, "1", wanted, request_id="seven")
    assert result.as_numpy("score") == pytest.approx(ours(client, "mixed", rows))
    assert result.as_numpy("is_anomaly")[rows.index.isin(PLANTED)].all()
    assert result.get_response()["id"] == "seven"


@either_way
@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int32])
def test_one_tensor_of_rows(client, served, binary, kind):
    rows = NUMBERS.astype(kind)
    result = served.infer("numbers", [tensor("input-0", rows.to_numpy(), binary)])
    assert result.as_numpy("score") == pytest.approx(ours(client, "numbers", rows.astype(float)))


@either_way
def test_a_series_has_times_and_no_score_in_its_warm_up(client, served, binary):
    columns = LOG.assign(time=LOG["time"].astype(str).astype(object))
    inputs = [tensor(name, columns[[name]].to_numpy(), binary) for name in columns]
    wanted = [triton.InferRequestedOutput(name, binary) for name in ("score", "timestamp")]
    result = served.infer("log", inputs, outputs=wanted)
    assert np.isnan(result.as_numpy("score")[0])
    assert result.as_numpy("score") == pytest.approx(ours(client, "log", LOG), nan_ok=True)
    assert result.as_numpy("timestamp")[0] in ("2024-03-01T00:00:00", b"2024-03-01T00:00:00")
    assert "warm-up" in result.get_response()["parameters"]["warnings"]


def test_errors_are_those_of_the_protocol(client, served):
    with pytest.raises(InferenceServerException, match=r'400.*"pressure", "heat" are missing'):
        served.infer("numbers", [tensor("flow", [1.0], True)])
    with pytest.raises(InferenceServerException, match=r"404.*no deployment"):
        served.infer("nothing", [tensor("flow", [1.0], True)])
    for data, status in (
        ([[1, 2, 3], [4, 5, 6]], 200),
        ([1, 2, 3], 400),
        ([[1, 2], [3, 4, 5, 6]], 400),
    ):
        body = {"inputs": [{"name": "x", "shape": [2, 3], "datatype": "FP64", "data": data}]}
        response = client.post("/v2/models/numbers/infer", json=body)
        assert (response.status_code, "error" in response.json()) == (status, status == 400)


@pytest.fixture(scope="module")
def model(select):
    return unpack(select(NUMBERS, candidates=["ecod"]).model)


CELL = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)
TENSOR = st.fixed_dictionaries(
    {
        "name": st.sampled_from([*NUMBERS, "x"]),
        "datatype": st.sampled_from(["FP64", "FP16", "UINT8", "BOOL", "BYTES"]),
        "shape": st.lists(st.integers(0, 3), max_size=2),
    },
    optional={
        "data": st.lists(CELL | st.lists(CELL, max_size=3), max_size=3),
        "parameters": st.fixed_dictionaries({"binary_data_size": st.integers(-1, 8)}),
    },
)


@given(st.lists(TENSOR, max_size=3), st.binary(max_size=8))
def test_any_request_is_answered_or_refused(model, inputs, tail):
    head = json.dumps({"inputs": inputs}).encode()
    with suppress(InputError):
        answer = TensorFormat("m", 1, len(head)).score(model, head + tail, LOCAL_LIMITS)
        assert json.loads(answer.content)["outputs"][0]["shape"] == [len(answer.columns.scores)]


def test_top_gives_the_worst_rows_and_says_which(client, served):
    inputs = [tensor(name, NUMBERS[name], True) for name in NUMBERS]
    found = served.infer("numbers", inputs, parameters={"top": 3})
    worst = np.argsort(-ours(client, "numbers", NUMBERS))[:3]
    assert found.as_numpy("row").tolist() == worst.tolist()

import io

import pandas as pd
import pytest

from benchmarks.rig.installation import finished
from tests.support.tables import PLANTED, as_csv, as_records, plant_table

TABLE = plant_table()


@pytest.fixture
def move(client, done):
    return lambda **request: client.post(f"/v1/models/{done['model_id']}/threshold", **request)


def scored(client, model_id):
    return client.post(f"/v1/models/{model_id}/score", content=as_csv(TABLE)).json()


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"contamination": 0.1}},
        {"data": {"contamination": 0.1}},
        {"params": {"contamination": 0.1}},
        {"json": {"contamination": 0.1, "rows": as_records(TABLE)}},
        {"params": {"contamination": 0.1}, "content": as_csv(TABLE)},
        {"data": {"contamination": 0.1}, "files": {"file": as_csv(TABLE)}},
    ],
)
def test_a_new_model_has_the_same_scores_and_other_flags(client, done, move, sent):
    response = move(**sent)
    assert response.status_code == 201, response.text
    made = client.get(response.headers["Location"]).json()
    old, new = scored(client, done["model_id"]), scored(client, made["id"])
    assert new["scores"] == old["scores"]
    assert (sum(old["is_anomaly"]), sum(new["is_anomaly"]), made["contamination"]) == (15, 30, 0.1)


def test_too_few_rows_for_a_rate_get_a_warning(move):
    assert "too few rows" in move(json={"alarm_rate": 0.0001}).json()["warnings"][0]


@pytest.mark.parametrize(
    ("sent", "detail"),
    [
        ({}, "exactly one"),
        ({"json": {"alarm_rate": 0.1, "threshold": 2}}, "exactly one"),
        ({"json": {"alarm_rate": 2}}, "at most 0.5"),
        ({"json": {"alarm": 0.1}}, '"alarm"'),
        ({"json": {"alarm_rate": 0.1, "rows": [{"flow": 1}]}}, '"pressure"'),
    ],
)
def test_an_unsound_request_is_refused(move, problem, sent, detail):
    problem(move(**sent), 422, detail)


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"rows": as_records(TABLE), "top": 4}},
        {"content": as_csv(TABLE), "params": {"top": 4}},
    ],
)
def test_top_gives_the_worst_rows_and_says_which(client, done, sent):
    found = client.post(f"/v1/models/{done['model_id']}/score", **sent).json()
    assert sorted(found["rows"]) == PLANTED
    assert found["scores"] == sorted(found["scores"], reverse=True)


def test_all_flagged_rows_download_with_their_reasons(client, start):
    route = f"/v1/selections/{finished(client, start(contamination='0.5'))['id']}"
    listed = pd.read_csv(io.BytesIO(client.get(f"{route}/anomalies.csv").content))
    assert (len(listed), sorted(listed["row"][:4])) == (150, PLANTED)
    assert listed["drivers"][0].startswith("flow")
    oddest = client.get(f"{route}/anomalies?top=3").json()
    assert [each["row"] for each in oddest["items"]] == listed["row"][:3].tolist()

import pandas as pd
import pytest

from tests.support.running import serving
from tests.support.tables import PLANTED, as_csv, as_records, make_log, plant_table

TABLE = plant_table()
ROWS = as_records(TABLE)


@pytest.fixture
def score(client, done):
    return lambda **request: client.post(f"/v1/models/{done['model_id']}/score", **request)


@pytest.fixture
def reported(client, done):
    return client.get(f"/v1/selections/{done['id']}/scores", params={"format": "json"}).json()


@pytest.mark.parametrize(
    "sent",
    [
        {"json": {"rows": ROWS}},
        {"content": as_csv(TABLE)},
        {"files": {"file": as_csv(TABLE.iloc[:, :0:-1].assign(extra="x"))}},
        {"content": TABLE.to_parquet()},
    ],
)
def test_the_uploaded_rows_score_as_reported_however_they_are_sent(score, reported, sent):
    assert score(**sent).json() == reported | {"warnings": []}


@pytest.mark.parametrize("rows", [[0], [3], [5], PLANTED, []])
def test_a_row_scores_alike_in_any_batch(score, reported, rows):
    scored = score(json={"rows": [ROWS[row] for row in rows]}).json()
    assert scored["scores"] == pytest.approx([reported["scores"][row] for row in rows], rel=1e-9)
    assert scored["is_anomaly"] == [row in PLANTED for row in rows]


def test_unseen_categories_and_far_values_score(score):
    scored = score(json={"rows": [ROWS[0] | {"site": "moon"}, ROWS[0] | {"flow": -1e308}]}).json()
    assert all(isinstance(value, float) for value in scored["scores"])
    assert scored["is_anomaly"][1]


def test_an_unreadable_cell_is_filled_with_a_warning(score):
    scored = score(json={"rows": [ROWS[0] | {"flow": "broken"}, ROWS[0] | {"flow": None}]}).json()
    assert scored["scores"][0] == pytest.approx(scored["scores"][1])
    assert '"flow"' in scored["warnings"][0]


@pytest.mark.parametrize(
    ("sent", "detail"),
    [
        ({"content": as_csv(TABLE.drop(columns="flow"))}, 'Column "flow" is missing'),
        ({"json": {"rows": [{"flow": 1}]}}, '"pressure"'),
        ({"json": {"rows": "/etc/hostname"}}, '"rows" must be a list'),
        ({}, "empty or missing"),
    ],
)
def test_unusable_rows_are_refused(score, problem, sent, detail):
    problem(score(**sent), 422, detail)


def test_a_downloaded_model_can_be_imported(client, done, reported, problem):
    content = client.get(f"/v1/models/{done['model_id']}/artifact").content
    assert content == client.get(f"/v1/selections/{done['id']}/artifact").content
    response = client.post("/v1/models", files={"file": content})
    assert response.status_code == 201
    assert response.json() == client.get("/v1/models").json()["items"][0]
    scored = client.post(f"{response.headers['Location']}/score", content=as_csv(TABLE))
    assert scored.json()["scores"] == reported["scores"]
    problem(client.post("/v1/models", content=content[:-40]), 422, "not a uoms model")


def test_small_json_that_fills_to_many_steps_meets_the_limit_of_a_file(tmp_path, select, problem):
    log = make_log(400).assign(time=pd.date_range("2024", periods=400, freq="s"))
    model = select(log, candidates="ecod", step="1s", max_gap="8h").model.read_bytes()
    rows = as_records(make_log(380).astype({"time": str}))
    with serving(tmp_path, UOMS_CANDIDATE_MEMORY_MB="200") as (client, _):
        url = f"/v1/models/{client.post('/v1/models', content=model).json()['id']}/score"
        problem(client.post(url, json={"rows": rows}), 413, "more memory than the limit")

import io

import pandas as pd
import pytest

import uoms
from tests.support.tables import PLANTED, QUICK, as_csv, plant_table, without_timings


@pytest.fixture
def get(client, done):
    return lambda route, **request: client.get(f"/v1/selections/{done['id']}/{route}", **request)


def test_the_ranking_has_the_published_shape(get):
    ranking = get("ranking").json()
    first = ranking["ranking"][0]
    assert (ranking["method"], ranking["aggregation"], ranking["seed"]) == ("auto", "auto", 0)
    assert ranking["contamination"].items() >= {"value": 0.05, "source": "given"}.items()
    assert ranking["kemeny"]["optimal"] is True
    assert ranking["recommended"]["members"][0]["name"] == first["name"]
    assert sum(member["weight"] for member in ranking["recommended"]["members"]) == pytest.approx(1)
    assert first.keys() >= {"rank", "family", "params", "fit_seconds", "score_seconds", "device"}
    assert first["ranks"].keys() == {"borda", "robust_borda", "avg", "kemeny", "auto"}
    assert first["metrics"]["centrality"] == first["metrics"]["round_robin"]
    assert first["metrics"]["injection"] == first["metrics"]["mix"]


@pytest.mark.parametrize("aggregation", ["borda", "robust_borda", "avg", "kemeny", "auto"])
def test_any_aggregation_can_lead(get, aggregation):
    ranking = get("ranking", params={"aggregation": aggregation}).json()
    assert ranking["aggregation"] == aggregation
    places = [(entry["rank"], entry["ranks"][aggregation]) for entry in ranking["ranking"]]
    assert places == [(place, place) for place in range(1, 7)]


def test_the_library_gives_the_services_ranking_and_model(get):
    result = uoms.select(as_csv(plant_table()), candidates=QUICK, contamination=0.05)
    assert without_timings(result.details) == without_timings(get("ranking").json())
    assert result.model.threshold == uoms.load(get("artifact").content).threshold


def test_scores_are_the_downloaded_models_in_every_format(get):
    expected, response = uoms.load(get("artifact").content).score(plant_table()), get("scores")
    assert response.headers["content-type"].startswith("text/csv")
    lines = [f"{row},{score!r},{flag:d}" for row, score, flag in expected.itertuples(index=False)]
    assert response.text.splitlines() == ["row,score,is_anomaly", *lines]
    parquet = get("scores", params={"format": "parquet"}).content
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(parquet)), expected)
    assert get("scores", headers={"accept": "application/json"}).json() == {
        "scores": expected["score"].tolist(),
        "is_anomaly": expected["is_anomaly"].tolist(),
    }


def test_anomalies_come_worst_first_with_their_columns(get):
    first = get("anomalies", params={"limit": 10}).json()
    rest = get("anomalies", params={"limit": 10, "cursor": first["next_cursor"]}).json()
    items, table = first["items"] + rest["items"], plant_table()
    assert (len(items), rest["next_cursor"]) == (15, None)
    assert [item["score"] for item in items] == sorted((i["score"] for i in items), reverse=True)
    assert {(item["row"], item["drivers"][0]["column"]) for item in items[:4]} == {
        (row, "flow") for row in PLANTED
    }
    assert items[0]["values"] == table.iloc[items[0]["row"]].to_dict()


def test_any_ranked_candidate_can_be_downloaded(get):
    for name in QUICK:
        assert name in repr(uoms.load(get("artifact", params={"candidate": name}).content))


@pytest.mark.parametrize(
    ("route", "query", "detail"),
    [
        ("ranking", {"aggregation": "median"}, '"aggregation"'),
        ("scores", {"format": "xml"}, '"format"'),
        ("anomalies", {"cursor": "-1"}, '"cursor"'),
        ("artifact", {"candidate": "rod"}, 'ranked no candidate "rod"'),
        ("artifact", {"format": "pickle"}, '"format"'),
    ],
)
def test_a_wrong_parameter_is_named(get, problem, route, query, detail):
    problem(get(route, params=query), 422, detail)

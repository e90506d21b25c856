from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.rig.installation import finished
from tests.support.running import ENDLESS
from tests.support.tables import PLANTED, as_csv, plant_table


@pytest.fixture
def url(client, start):
    return f"/v1/selections/{finished(client, start())['id']}"


def tell(client, url, **rows):
    verdicts = [{"row": int(name[1:]), "is_anomaly": answer} for name, answer in rows.items()]
    return client.post(f"{url}/feedback", json={"verdicts": verdicts})


def results(client, url, **params):
    parts = ("", "/ranking", "/scores", "/anomalies", "/artifact", "/review", "/feedback")
    return [client.get(url + part, params=params).raise_for_status().content for part in parts]


def test_a_round_makes_a_revision_and_leaves_the_earlier_one_whole(client, url):
    first, before = client.get(url).json(), results(client, url)
    rows = client.get(f"{url}/review", params={"n": 6}).json()["rows"]
    assert len({each["row"] for each in rows}) == 6
    assert rows[0]["values"]["flow"] == plant_table()["flow"][rows[0]["row"]]
    verdicts = [{"row": each["row"], "is_anomaly": each["row"] in PLANTED} for each in rows]
    second = client.post(f"{url}/feedback", json={"verdicts": verdicts}).json()

    assert second == client.get(url).json()
    assert (first["revision"], second["revision"]) == (1, 2)
    assert results(client, url, revision=1) == before
    assert all(now != then for now, then in zip(results(client, url), before, strict=True))
    assert client.get(f"{url}/feedback").json() == {"verdicts": verdicts}
    asked = {each["row"] for each in client.get(f"{url}/review").json()["rows"]}
    assert asked.isdisjoint(each["row"] for each in rows)
    for selection in (first, second):
        own, model = {"revision": selection["revision"]}, f"/v1/models/{selection['model_id']}"
        scores = client.get(f"{url}/scores", params=own | {"format": "json"}).json()
        scored = client.post(f"{model}/score", content=as_csv(plant_table())).json()
        assert scored["scores"] == pytest.approx(scores["scores"], abs=1e-12)
        assert (
            client.get(f"{model}/artifact").content
            == client.get(f"{url}/artifact", params=own).content
        )
    client.post("/v1/models", content=client.get(f"{url}/artifact").content).raise_for_status()
    client.get(f"{url}/artifact", params={"candidate": "knn-k10"}).raise_for_status()


def test_verdicts_sent_at_once_are_all_kept(client, url, folder):
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda row: tell(client, url, **{f"r{row}": True}), PLANTED))
    assert sorted(each.json()["revision"] for each in answers) == [2, 3, 4, 5]
    assert (
        sorted(each["row"] for each in client.get(f"{url}/feedback").json()["verdicts"]) == PLANTED
    )
    (own,) = folder.rglob(url.rpartition("/")[2])
    assert len(list(own.glob("revisions/*"))) == 4
    client.delete(url).raise_for_status()
    assert not own.exists()
    client.get(f"/v1/models/{answers[0].json()['model_id']}/artifact").raise_for_status()


def test_a_wrong_request_stores_nothing(client, url, problem):
    problem(tell(client, url, r1=True, r300=True), 422, "no row 300")
    problem(tell(client, url), 422, "at least 1")
    problem(tell(client, url, r1="perhaps"), 422, "valid boolean")
    for body in (b"", b"[]", b"{", b'{"rows": []}'):
        problem(client.post(f"{url}/feedback", content=body), 422, "Send JSON such as")
    problem(client.post(f"{url}/feedback", content=b" " * (9 << 20)), 413, "in parts")
    problem(client.get(f"{url}/review?n=0"), 422, '"n"')
    problem(client.get(f"{url}/ranking?revision=2"), 404, "the latest is 1")
    problem(tell(client, "/v1/selections/none", r1=True), 404, "no selection")
    assert client.get(url).json()["revision"] == 1


def test_there_is_no_review_before_a_result(client, problem):
    dataset = client.post("/v1/datasets", content=as_csv(plant_table())).json()
    started = client.post(
        "/v1/selections", json={"dataset_id": dataset["id"], "candidates": [ENDLESS]}
    )
    url = started.headers["Location"]
    problem(client.get(f"{url}/review"), 409, "still")
    problem(tell(client, url, r1=True), 409, "still")
    client.delete(url).raise_for_status()

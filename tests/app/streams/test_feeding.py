import json

import numpy as np
import pandas as pd
import pytest

import uoms
from benchmarks.rig.installation import finished
from tests.support.running import serving
from tests.support.streams import (
    CAUSAL,
    LEARNED,
    LOGS,
    Deployed,
    as_json_rows,
    cut,
    pump,
    quietly,
)
from tests.support.tables import as_csv

CALM = pump()[LEARNED:].reset_index(drop=True)


def scores_of(answers):
    return np.array([each for answer in answers for each in answer["scores"]], dtype=float)


def batch_scores(content, log):
    return quietly(uoms.load(content).decision_function, log)


@pytest.mark.parametrize("kind", ["causal", "looking ahead", "long", "local clock"])
def test_json_and_files_get_the_batch_scores_and_repeats_the_same_answers(deploy, files, kind):
    pumps, log = deploy(kind, keep_scores=True), LOGS[kind]()[1]
    pieces = list(cut(log, sizes=(1, 2, 40, 300)))

    def send(number):
        if number % 5 == 4:
            return pumps("POST", "/streams/a/rows", files={"file": as_csv(pieces[number])})
        return pumps.feed(pieces[number])

    answers = [send(number) for number in range(len(pieces))]
    before = pumps("GET", "/streams/a"), pumps.incidents()
    assert [send(number) for number in range(len(pieces))] == answers
    assert (pumps("GET", "/streams/a"), pumps.incidents()) == before
    found, whole = scores_of(answers), batch_scores(files(kind), log)
    assert answers[-1]["pending"] == answers[-1]["look_ahead"] == len(whole) - len(found)
    assert before[0]["look_ahead"] == answers[-1]["look_ahead"]
    np.testing.assert_allclose(found, whole[: len(found)], rtol=1e-7)
    kept = pumps("GET", "/scores", params={"limit": 1000})["items"]
    assert [each["score"] for each in kept][::-1] == found[~np.isnan(found)].tolist()
    assert {each["stream"] for each in kept} == {"a"}


def test_rows_that_are_not_taken_are_each_reported(deploy):
    pumps = deploy()
    first = pumps.feed(CALM[:100].drop(90))
    rows = as_json_rows(CALM.loc[[101, 100, 90, 98, 99, 101, 102, 103]])
    rows[3]["flow"] += 1
    rows[6]["time"], rows[7]["time"] = None, "2099-01-01T00:00:00"
    answer = pumps("POST", "/streams/a/rows", {"rows": rows})
    reasons = {2: "late", 3: "conflict", 5: "duplicate", 6: "no_time", 7: "future"}
    assert answer["rejected"] == [{"row": row, "reason": why} for row, why in reasons.items()]
    assert sum("not taken" in each for each in answer["warnings"]) == 5
    assert answer["timestamps"] == [each.isoformat() for each in CALM["time"][99:102]]
    assert answer["scores"][0] == first["scores"][-1]
    assert pumps("GET", "/streams/a")["rows"] == 101
    assert pumps.feed(CALM[102:103])["rejected"] == []


def test_a_long_gap_is_told_and_starts_a_warm_up(deploy):
    pumps = deploy()
    assert pumps.feed(CALM[:1])["status"] == "warming_up"
    assert pumps.feed(CALM[1:100])["status"] == "normal"
    answer = pumps.feed(CALM[300:301])
    assert (answer["status"], answer["scores"]) == ("warming_up", [None])
    assert "gap of 3.35 hours before 2025-01-07 06:00:00" in answer["warnings"][0]


def test_rows_with_no_times_are_told_apart_by_the_idempotency_key(deploy):
    pumps, rows = deploy("no times"), CALM.drop(columns="time")[:60]
    first = pumps.feed(rows, headers={"Idempotency-Key": "1"})
    second = pumps.feed(rows, headers={"Idempotency-Key": "2"})
    assert pumps.feed(rows, headers={"Idempotency-Key": "1"}) == first
    assert first["timestamps"] + second["timestamps"] == list(range(120))
    assert pumps("GET", "/streams/a")["rows"] == 120


def test_a_promotion_and_a_rollback_need_no_new_warm_up(deploy, files):
    pumps, other = deploy(), files("causal", seed=1, candidates=("wknn-k10-w48-causal",))
    pumps.feed(CALM[:200])
    assert pumps.promote(other).is_success
    answer = pumps.feed(CALM[200:203])
    assert answer["version"] == 2
    np.testing.assert_allclose(answer["scores"], batch_scores(other, CALM)[200:203])
    pumps("POST", "/rollback", {})
    expected = batch_scores(files("causal"), CALM)[203:205]
    np.testing.assert_allclose(pumps.feed(CALM[203:205])["scores"], expected)


def test_a_model_that_cannot_stream_is_refused(deploy, files, select, service, problem):
    candidate = {"family": "PCA", "params": {"pipeline": {"detrend": "hp:1600"}}}
    batch_only = select(pump()[:300], candidates=[candidate]).model.read_bytes()
    refusing = Deployed.of(service[0], batch_only)
    problem(refusing.send("POST", "/streams/a/rows", {"rows": []}), 422, "batch_only")
    assert refusing("GET", "/streams")["items"] == []
    (pumps := deploy()).feed(CALM[:5])
    problem(pumps.promote(batch_only), 409, 'Stream "a" could not go on')
    problem(pumps.promote(files("no times")), 409, "have dates")
    assert pumps("GET")["version"] == 1


def test_a_stream_named_for_a_group_gets_that_groups_model(service, problem):
    client, log = service[0], pump(700)
    plant = pd.concat([log.assign(press="one"), log.assign(press="no. 2", heat=log["heat"] + 30)])
    options = {"group_by": "press", "candidates": CAUSAL, "causal": True}
    started = client.post("/v1/selections", content=as_csv(plant), params=options).json()
    models = {c["group"]: c["model_id"] for c in finished(client, started["id"])["children"]}
    client.post("/v1/deployments", json={"name": "presses", "model_id": models["one"]})
    presses = Deployed(client, "presses")
    for name, model_id in models.items():
        answer = presses.feed(plant[plant["press"] == name], name)
        assert (answer["model_id"], answer["status"]) == (model_id, "normal")
    assert presses("GET", "/streams/no. 2")["model_source"] == "group"
    assert 'scored by that of "one"' in presses.feed(log[:3], "three")["warnings"][0]
    presses("POST", "/streams", {"name": "four", "model_id": models["no. 2"]})
    mixed = presses.feed(plant.loc[0], "four")
    assert mixed["rejected"] == [{"row": 0, "reason": "other_group"}]
    problem(client.delete(f"/v1/models/{models['no. 2']}"), 409, "The model scores stream")
    assert presses("PATCH", "/streams/four", {"model_id": None})["model_id"] == models["one"]


def test_the_kept_rows_can_be_read_back(deploy):
    pumps = deploy("looking ahead")
    answers = [pumps.feed(piece) for piece in cut(CALM)]
    kept = pumps("GET", "/streams/a/rows", params={"limit": 50})
    assert kept["scores"] == scores_of(answers)[-50:].tolist()
    assert (
        kept["readings"]["values"]["flow"] == CALM["flow"][-50 - answers[-1]["pending"] :].tolist()
    )
    until = {"limit": 20, "until": str(CALM["time"][199])}
    earlier = pumps("GET", "/streams/a/rows", params=until)
    assert earlier["scores"] == scores_of(answers)[180:200].tolist()
    assert earlier["readings"]["timestamps"] == earlier["timestamps"]


def test_bad_requests_leave_no_stream(deploy, problem):
    pumps, row = deploy(), as_json_rows(CALM[:1])[0]
    for body, detail in (
        ({"rows": 3}, "must be a list"),
        ({"rows": [{"time": row["time"]}]}, "are missing"),
        ({"rows": [{k: v for k, v in row.items() if k != "time"}]}, '"time" is missing'),
        ({"rows": [row | {"time": "07/01/2025 01:00"}]}, "day first or month first"),
    ):
        problem(pumps.send("POST", "/streams/a/rows", body), 422, detail)
    problem(pumps.send("POST", "/streams/%00/rows", {"rows": [row]}), 422, "printable")
    problem(pumps.send("GET", "/streams/a"), 404, 'no stream "a"')
    problem(Deployed(pumps.client, "none").send("POST", "/streams/a/rows", {}), 404, "deployment")


def test_the_limits_hold_and_old_rows_are_dropped(tmp_path, files, problem):
    limits = {"MAX_STREAMS": 2, "MAX_STREAM_REQUEST_ROWS": 300, "STREAM_HISTORY_ROWS": 10}
    settings = {f"UOMS_{name}": str(value) for name, value in limits.items()}
    with serving(tmp_path, **settings, UOMS_MODEL_CACHE_BYTES="1") as (client, _):
        pumps = Deployed.of(client, files("causal"))
        answers = [pumps.feed(CALM[start : start + 30]) for start in range(0, 900, 30)]
        np.testing.assert_allclose(scores_of(answers), batch_scores(files("causal"), CALM))
        assert len(pumps("GET", "/streams/a/rows")["scores"]) < 300
        assert pumps.feed(CALM[:1])["rejected"] == [{"row": 0, "reason": "late"}]
        many = json.dumps({"rows": as_json_rows(CALM[:301])})
        problem(pumps.send("POST", "/streams/b/rows", content=many), 413, "limit is 300")
        problem(pumps.send("POST", "/streams/b/rows", content=as_csv(CALM)), 413, "limit is 300")
        sparse = {"rows": as_json_rows(CALM[::30])}
        problem(pumps.send("POST", "/streams/b/rows", sparse), 413, "make 871 steps")
        pumps.feed(CALM[:1], "b")
        problem(pumps.send("POST", "/streams/c/rows", content=as_csv(CALM)), 409, "2 streams")
        problem(pumps.send("POST", "/streams", {"name": "c"}), 409, "2 streams")
        pumps("DELETE", "/streams/a")
        assert pumps.feed(CALM[:1], "c")["status"] == "warming_up"
        assert [each["name"] for each in pumps("GET", "/streams")["items"]] == ["c", "b"]

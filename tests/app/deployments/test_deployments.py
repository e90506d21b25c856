"""On both databases."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.tables import QUICK, QUICK_ON_SERIES, as_csv, as_records, make_log, plant_table
from tests.support.team import Gate, faulty, submit
from uoms.app.deployments.drift import drift_status

TABLE = plant_table()
ROWS = {"rows": as_records(TABLE.head(10))}
MOVED = plant_table(seed=1).assign(heat=lambda frame: frame["heat"] + 40)


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def installation(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployments")
    (folder / "lab").mkdir()
    settings = {"UOMS_SOURCES": "lab=lab"} | Gate(folder).settings
    if request.param == "postgres":
        settings["UOMS_DATABASE_URL"] = request.getfixturevalue("postgres").new_database()
    with Installation(folder, **settings) as installation:
        yield installation


@pytest.fixture(scope="module")
def client(installation):
    return installation.serve()[0]


@pytest.fixture(scope="module")
def models(client):
    started = [submit(client, candidates) for candidates in (QUICK, ["ecod"], ["pca-all"])]
    return [finished(client, each)["model_id"] for each in started]


@pytest.fixture
def deploy(client, models):
    def deploy(model_id=models[0], **more):
        body = {"name": f"pumps-{time.time_ns()}", "model_id": model_id, **more}
        response = client.post("/v1/deployments", json=body)
        assert response.status_code == 201, response.text
        return response.headers["Location"]

    return deploy


def refitted(client, route, data, **fields):
    response = client.post(f"{route}/refit", files={"file": as_csv(data)}, data=fields)
    assert response.status_code == 202, response.text
    selection = finished(client, response.json()["id"])
    assert selection["status"] == "succeeded", selection
    return selection


def summary(client, model_id):
    return client.get(f"/v1/models/{model_id}").json()


def test_the_name_follows_promotions_and_rollbacks(client, models, deploy, problem):
    route = deploy()
    own = [client.post(f"/v1/models/{each}/score", json=ROWS).json() for each in models]

    def live():
        answer = client.post(f"{route}/score", json=ROWS).json()
        index = models.index(answer.pop("model_id"))
        assert answer == own[index] | {"version": index + 1}
        return index + 1

    assert client.post(f"{route}/versions", json={"model_id": models[1]}).json()["version"] == 2
    assert live() == 1
    assert client.post(f"{route}/score?version=2", json=ROWS).json()["scores"] == own[1]["scores"]
    for body, version in (
        ({"version": 2}, 2),
        *[({"model_id": models[2]}, 3)] * 2,
        ({"version": 1}, 1),
    ):
        assert client.post(f"{route}/promote", json=body).json()["version"] == live() == version
    problem(client.post(f"{route}/rollback", json={"from_version": 3}), 409, "1 is live")
    for version in (3, 2, 1):
        assert client.post(f"{route}/rollback").json()["version"] == live() == version
    problem(client.post(f"{route}/rollback"), 409, "no live version before")
    page = client.get(f"{route}/versions?limit=2").json()
    rest = client.get(f"{route}/versions", params={"cursor": page["next_cursor"]}).json()
    assert [each["model_id"] for each in page["items"] + rest["items"]] == models[::-1]


def test_no_request_fails_or_mixes_versions_during_promotions(client, models, deploy):
    route = deploy()
    client.post(f"{route}/versions", json={"model_id": models[1]})
    own = {each: client.post(f"/v1/models/{each}/score", json=ROWS).json() for each in models}
    with ThreadPoolExecutor(4) as threads:
        answers = threads.map(lambda _: client.post(f"{route}/score", json=ROWS).json(), range(200))
        for turn in range(20):
            client.post(f"{route}/promote", json={"version": 2 - turn % 2}).raise_for_status()
        assert all(each["scores"] == own[each["model_id"]]["scores"] for each in answers)


def test_a_live_model_cannot_be_deleted(client, models, deploy, problem):
    content = client.get(f"/v1/models/{models[1]}/artifact").content
    copy = client.post("/v1/models", content=content).json()["id"]
    route = deploy(copy)
    assert client.post(f"/v1/models/{copy}/score", json=ROWS).status_code == 200
    problem(client.delete(f"/v1/models/{copy}"), 409, "is live in deployment")
    client.post(f"{route}/promote", json={"model_id": models[0]})
    assert client.delete(f"/v1/models/{copy}").status_code == 204
    problem(client.post(f"/v1/models/{copy}/score", json=ROWS), 404, "no model")
    problem(client.post(f"{route}/rollback"), 409, "has not been deleted")
    problem(client.post(f"{route}/score?version=1", json=ROWS), 409, "has been deleted")
    assert client.delete(route).status_code == 204
    problem(client.post(f"{route}/score", json=ROWS), 404, "no deployment")
    assert summary(client, models[0])["id"] == models[0]


@pytest.mark.parametrize(
    ("change", "status", "detail"),
    [
        ({"name": "a/b"}, 422, '"name"'),
        ({"model_id": "nope"}, 404, "no model"),
        ({"keep": True}, 422, "no such field"),
        ({"schedule": {"cron": "daily", "source": "lab", "path": "a"}}, 422, "cron expression"),
        (
            {"schedule": {"cron": "0 0 30 2 *", "source": "lab", "path": "a"}},
            422,
            "cron expression",
        ),
        ({"schedule": {"cron": "0 0 * * *", "source": "lab", "path": " "}}, 422, "must be a file"),
        ({"schedule": {"cron": "0 0 * * *", "source": "x", "path": "a"}}, 422, "no source"),
    ],
)
def test_a_refused_deployment_leaves_nothing(client, models, problem, change, status, detail):
    body = {"name": "refused", "model_id": models[0]} | change
    problem(client.post("/v1/deployments", json=body), status, detail)
    assert client.get("/v1/deployments/refused").status_code == 404


def test_a_refit_keeps_the_candidates_and_columns_and_learns_the_new_rows(
    client, models, deploy, problem
):
    route, new = deploy(), MOVED.drop(columns="id").assign(extra=np.arange(300) % 17 / 3)

    def flagged():
        return sum(client.post(f"{route}/score", content=as_csv(new)).json()["is_anomaly"])

    selection = refitted(client, route, new)
    before, after = summary(client, models[0]), summary(client, selection["model_id"])
    assert [(m["name"], m["weight"]) for m in after["members"]] == [
        (m["name"], pytest.approx(m["weight"])) for m in before["members"]
    ]
    assert after["columns"] == before["columns"]
    assert client.get(f"{route}/versions").json()["items"][0]["selection_id"] == selection["id"]
    assert flagged() > 250
    refitted(client, route, new, promote="true")
    assert (client.get(route).json()["version"], flagged()) == (3, 15)
    problem(client.post(f"{route}/refit", content=as_csv(new.drop(columns="flow"))), 422, '"flow"')
    problem(client.post(f"{route}/refit?preset=fast", content=as_csv(new)), 422, '"preset"')
    problem(client.post(f"{route}/refit"), 422, "empty or missing")


@pytest.mark.parametrize(
    ("rule", "source"),
    [
        ({"alarm_rate": 0.05}, "alarm_rate"),
        ({"contamination": 0.1}, "given"),
        ({"threshold": 3}, "fixed"),
    ],
)
def test_a_refit_keeps_the_rule_of_a_moved_threshold(client, models, deploy, rule, source):
    moved = client.post(f"/v1/models/{models[0]}/threshold", json=rule).json()["id"]
    after = summary(client, refitted(client, deploy(moved), MOVED)["model_id"])
    assert after["threshold_source"] == source
    assert after.get(*rule, after["contamination"]) == pytest.approx(*rule.values(), abs=0.035)


def test_a_reviewed_model_is_refitted_with_its_verdicts(client, deploy):
    identifier = finished(client, submit(client, QUICK))["id"]
    verdicts = [{"row": row, "is_anomaly": row in (7, 90)} for row in (7, 90, 151, 222, 1, 2)]
    url = f"/v1/selections/{identifier}/feedback"
    model_id = client.post(url, json={"verdicts": verdicts}).json()["model_id"]
    names = [member["name"] for member in summary(client, model_id)["members"]]
    selection = refitted(client, deploy(model_id), MOVED)
    assert [m["name"] for m in summary(client, selection["model_id"])["members"]] == names
    assert "verdicts" in names


@pytest.mark.parametrize("layout", ["wide", "long", "grouped"])
def test_a_series_is_refitted_in_its_own_layout(client, deploy, layout):
    def laid_out(log):
        if layout == "grouped":
            return pd.concat([log.assign(pump="a"), log.assign(pump="b", heat=log["heat"] + 9)])
        return log.melt("time", var_name="sensor") if layout == "long" else log

    options = {"candidates": QUICK_ON_SERIES, "group_by": "pump" if layout == "grouped" else ""}
    started = client.post("/v1/selections", content=as_csv(laid_out(make_log(600))), params=options)
    first = finished(client, started.json()["id"])
    model_id = (first["children"] or [first])[0]["model_id"]
    route, new = deploy(model_id, keep_scores=True), laid_out(make_log().assign(spare=range(1000)))
    before, after = (
        summary(client, model_id),
        summary(client, refitted(client, route, new)["model_id"]),
    )
    for name in ("columns", "group"):
        assert after[name] == before[name]
    assert after["timeline"]["sensors"] == before["timeline"]["sensors"]
    scored = client.post(f"{route}/score?version=2", content=as_csv(new)).json()
    latest = client.get(f"{route}/scores").json()["items"][0]
    assert (latest["timestamp"], latest["score"]) == ("2024-04-11T15:00:00Z", scored["scores"][999])


def test_a_promotion_and_its_rollback_during_a_refit_stand(installation, client, models, deploy):
    route = deploy(finished(client, submit(client, [faulty("waits")]))["model_id"])
    (gate := Gate(installation.folder)).shut()
    try:
        started = client.post(f"{route}/refit?promote=true", content=as_csv(MOVED)).json()
        client.post(f"{route}/promote", json={"model_id": models[1]})
        client.post(f"{route}/rollback")
    finally:
        gate.open()
    assert finished(client, started["id"])["status"] == "succeeded"
    newest = client.get(f"{route}/versions").json()["items"][0]
    assert (newest["version"], "not made live" in newest["note"]) == (3, True)
    assert client.get(route).json()["version"] == 1


def test_of_two_queued_refits_the_later_ends_up_live(installation, client, deploy):
    route = deploy(finished(client, submit(client, [faulty("waits")]))["model_id"])
    (gate := Gate(installation.folder)).shut()
    try:
        url = f"{route}/refit?promote=true"
        started = [client.post(url, content=as_csv(data)).json()["id"] for data in (MOVED, TABLE)]
    finally:
        gate.open()
    _, later = (finished(client, each)["model_id"] for each in started)
    assert client.get(route).json()["model_id"] == later


def test_a_schedule_does_not_undo_a_rollback(installation, client, models, deploy):
    (installation.folder / "lab/same.csv").write_bytes(as_csv(MOVED))
    schedule = {"cron": "* * * * * *", "source": "lab", "path": "same.csv", "promote": True}
    route = deploy(models[1], schedule=schedule)
    unwanted = eventually(lambda: (now := client.get(route).json())["version"] == 2 and now)
    client.post(f"{route}/rollback").raise_for_status()
    client.delete(f"/v1/models/{unwanted['model_id']}").raise_for_status()
    own = refitted(client, route, plant_table(seed=2), promote="true")

    def turn_after_it():
        last = client.get(route).json()["last_scheduled_refit"]
        return (
            pd.Timestamp(last["at"]) > pd.Timestamp(own["finished_at"]) + pd.Timedelta("1s")
            and last
        )

    assert eventually(turn_after_it)["skipped"] == "The file has not changed."
    assert client.patch(route, json={"schedule": None}).json()["model_id"] == own["model_id"]


@pytest.mark.parametrize("long", [False, True])
def test_a_refit_loses_no_sensor(client, deploy, problem, long):
    def laid_out(log):
        return log.melt("time", var_name="sensor") if long else log

    log = make_log(600)
    route = deploy(finished(client, submit(client, ["knn-k10"], as_csv(laid_out(log))))["model_id"])
    empty = as_csv(laid_out(log.assign(heat=np.nan)))
    problem(client.post(f"{route}/refit", content=empty), 422, "no values for heat")
    refitted(client, route, laid_out(log.assign(heat=0.1)), promote="true")
    hot = as_csv(laid_out(log[:20].assign(heat=9999.0)))
    assert all(client.post(f"{route}/score", content=hot).json()["is_anomaly"])


def test_a_deleted_model_stops_neither_an_upload_nor_a_rollback(client, models, deploy):
    content = client.get(f"/v1/models/{models[1]}/artifact").content
    copy, route = client.post("/v1/models", content=content).json()["id"], deploy()
    client.post(f"{route}/promote", json={"model_id": copy})

    def body():
        yield as_csv(TABLE)
        client.post(f"{route}/promote", json={"model_id": models[2]}).raise_for_status()
        client.delete(f"/v1/models/{copy}").raise_for_status()

    assert client.post(f"{route}/score", content=body()).json()["model_id"] == models[2]
    assert client.get(route).json()["previous_version"] == 1
    assert client.post(f"{route}/rollback").json()["version"] == 1


def test_a_model_of_other_columns_goes_live_with_a_warning(client, deploy):
    other = finished(
        client, submit(client, ["ecod"], as_csv(TABLE.rename(columns={"heat": "oil"})))
    )
    answer = client.post(f"{deploy()}/promote", json={"model_id": other["model_id"]}).json()
    assert ["oil" in answer["warnings"][0], "heat" in answer["warnings"][1]] == [True, True]


def test_an_idempotency_key_covers_a_refits_options_and_outlasts_its_dataset(
    client, deploy, problem
):
    dataset = client.post("/v1/datasets", content=as_csv(MOVED)).json()["id"]
    route, key = deploy(), {"Idempotency-Key": dataset}

    def refit(**more):
        return client.post(f"{route}/refit", json={"dataset_id": dataset} | more, headers=key)

    first = finished(client, refit().json()["id"])
    for other in ({"promote": True}, {"separator": ","}):
        problem(refit(**other), 422, "other data or options")
    client.delete(f"/v1/datasets/{dataset}").raise_for_status()
    assert refit().json()["id"] == first["id"]


def test_a_schedule_refits_once_for_each_change_of_its_file(installation, client, models, deploy):
    schedule = {"cron": "* * * * * *", "source": "lab", "path": "latest.csv", "promote": True}
    route, file = deploy(models[1], schedule=schedule), installation.folder / "lab" / "latest.csv"

    def last(field):
        return (client.get(route).json()["last_scheduled_refit"] or {}).get(field)

    assert "has no file" in eventually(lambda: last("error"))
    for version, data in ((2, MOVED), (3, TABLE)):
        file.with_suffix(".part").write_bytes(as_csv(data))
        file.with_suffix(".part").replace(file)
        eventually(lambda version=version: client.get(route).json()["version"] == version)
        eventually(lambda: last("skipped") == "The file has not changed.")
    assert len(client.get(f"{route}/versions").json()["items"]) == 3
    assert finished(client, client.post(f"{route}/refit").json()["id"])["status"] == "succeeded"
    assert client.patch(route, json={"schedule": None}).json()["next_refit_at"] is None


def test_served_scores_are_kept_only_on_request_and_show_drift(client, deploy):
    route = deploy()

    def serve(data):
        return client.post(f"{route}/score", json={"rows": as_records(data)}).json()

    serve(TABLE)
    assert client.get(f"{route}/drift").json()["status"] == "unknown"
    client.patch(route, json={"keep_scores": True})
    answer = serve(TABLE)
    first = client.get(f"{route}/scores?limit=200").json()
    rest = client.get(f"{route}/scores", params={"cursor": first["next_cursor"]}).json()
    assert [each["score"] for each in first["items"] + rest["items"]] == answer["scores"][::-1]
    steady = client.get(f"{route}/drift").json()
    assert (steady["status"], steady["recent_share"], steady["expected_share"]) == (
        "steady",
        0.05,
        0.05,
    )
    flags = serve(MOVED)["is_anomaly"]
    drift = client.get(f"{route}/drift").json()
    periods = pd.DataFrame(drift["periods"])
    assert drift["status"] == "more"
    assert (periods["scored"].sum(), periods["flagged"].sum()) == (600, 15 + sum(flags))
    assert periods["start"][0][:19] == first["items"][0]["served_at"][:19]


@pytest.mark.parametrize(
    ("flagged", "rows", "expected", "status"),
    [
        (29, 29, 0.05, "unknown"),
        (5, 30, 0.05, "steady"),
        (120, 1000, 0.05, "steady"),
        (130, 1000, 0.05, "more"),
        (12, 1000, 0.05, "fewer"),
        (13, 1000, 0.05, "steady"),
        (5, 1000, 0, "steady"),
        (900, 1000, 0.5, "more"),
    ],
)
def test_drift_is_a_change_by_a_factor_of_two_beyond_chance(flagged, rows, expected, status):
    assert drift_status(flagged, rows, expected) == status

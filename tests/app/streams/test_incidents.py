import json
import sqlite3

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families
from standardwebhooks import Webhook

import uoms
from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.receiver import receiving
from benchmarks.rig.servers import eventually
from tests.support.streams import LEARNED, Deployed, cut, pump, with_fault
from tests.support.tables import as_csv

CALM = pump(3000)[LEARNED:].reset_index(drop=True)
FAULTY = with_fault(CALM, slice(200, 220))
EVENTS = ["incident.opened", "incident.closed"]


@pytest.fixture
def hook(service):
    client = service[0]
    with receiving(lambda request: (200, {}, b"")) as (url, log):

        def add(path, **fields):
            made = client.post("/v1/webhooks", json={"url": url + path} | fields).json()
            return made, lambda: [each for each in log if each.path == path]

        yield add
        for each in client.get("/v1/webhooks").json()["items"]:
            client.delete(f"/v1/webhooks/{each['id']}")


def gauges(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_an_incident_opens_peaks_and_closes_with_one_alert_each(deploy, service, hook):
    pumps, (client, folder) = deploy(), service
    signed, received = hook("/signed", events=EVENTS)
    unasked, _ = hook("/unasked")
    before = gauges(client)["uoms_incidents_open", "anomaly"]
    assert pumps.feed(FAULTY[:200])["status"] == "normal"
    assert [pumps.feed(piece)["status"] for piece in cut(FAULTY[200:215], sizes=[3])] == [
        "alarm"
    ] * 5
    [opened] = pumps.incidents(status="open")
    assert (opened["kind"], opened["start_time"]) == ("anomaly", CALM["time"][200].isoformat())
    assert (opened["stream"], opened["end_time"]) == ("a", None)
    assert gauges(client)["uoms_incidents_open", "anomaly"] == before + 1
    labels = pumps.name, pumps("GET", "/streams/a")["id"], "a"
    assert gauges(client)[("uoms_stream_lag_seconds", *labels)] > 0
    assert pumps.feed(FAULTY[215:400])["status"] == "normal"
    [closed] = pumps.incidents()
    assert closed == pumps("GET", f"/incidents/{opened['id']}")
    assert closed["start_time"] <= closed["peak_time"] <= closed["end_time"]
    assert closed["drivers"][0]["column"] == "pressure"
    eventually(lambda: len(received()) == 2)
    messages = [Webhook(signed["secret"]).verify(each.body, each.headers) for each in received()]
    assert [each["type"] for each in messages] == EVENTS
    assert messages[1]["data"] == closed | {"deployment": pumps.name}
    assert client.get(f"/v1/webhooks/{unasked['id']}/deliveries").json()["items"] == []
    with sqlite3.connect(folder / "uoms-data/uoms.db") as database:
        query = "SELECT stream, kind, status, score, start_time FROM incidents WHERE id = ?"
        found = database.execute(query, [closed["id"]]).fetchone()
    assert found == ("a", "anomaly", "closed", closed["score"], f"{CALM['time'][200]}.000000")


def test_a_text_alert_is_readable_and_holds_a_name_as_text(deploy, hook):
    pumps, (_, received) = deploy(), hook("/chat", events=EVENTS, format="text")
    pumps.feed(FAULTY[:210], "<!channel> @all `x`")
    [message] = eventually(received)
    body = json.loads(message.body)
    assert list(body) == ["text"]
    headline, reason, *_ = body["text"].split("\n")
    name = "`&lt;!channel&gt; @\u200ball 'x'`"
    assert headline == f"Anomaly on {name} of `{pumps.name}`, since 2025-01-07 04:20:00."
    assert reason.startswith("`pressure is")
    pumps("DELETE")
    assert "Closed: the anomaly" in eventually(lambda: received()[1:])[0].body.decode()


def test_a_silent_stream_is_an_incident_until_it_sends_again(deploy):
    pumps = deploy()
    pumps.feed(CALM[:100])
    pumps.feed(CALM[:100], "muted")
    pumps("POST", "/streams/muted/mute", {"duration": "1h"})
    pumps("PATCH", "", {"alarms": {"silent_after": "1s"}})
    [silence] = eventually(pumps.incidents)
    assert (silence["kind"], silence["start_time"]) == ("silent", CALM["time"][99].isoformat())
    assert [s["name"] for s in pumps("GET", "/streams", params={"status": "silent"})["items"]] == [
        "a"
    ]
    pumps("PATCH", "/streams/a", {"alarms": {"silent_after": "never"}})
    assert (
        pumps.feed(CALM[100:101].assign(flow=None, current=None, pressure=None, heat=None))[
            "status"
        ]
        == "silent"
    )
    assert pumps.feed(CALM[105:106])["status"] == "normal"
    [ended] = pumps.incidents()
    assert (ended["status"], ended["end_time"]) == ("closed", CALM["time"][105].isoformat())


def test_a_muted_stream_is_scored_and_opens_nothing(deploy, problem):
    pumps = deploy()
    pumps.feed(FAULTY[:190])
    problem(pumps.send("POST", "/streams/a/mute", {"duration": "5"}), 422, "such as 30min")
    assert pumps("POST", "/streams/a/mute", {"duration": "2h"})["muted_until"]
    answer = pumps.feed(FAULTY[190:210])
    assert (any(answer["is_anomaly"]), answer["status"], pumps.incidents()) == (True, "normal", [])
    assert pumps("DELETE", "/streams/a/mute")["muted_until"] is None
    assert pumps.feed(FAULTY[210:212])["status"] == "alarm"


def test_a_streams_settings_replace_the_deployments(deploy, problem):
    pumps = deploy(alarms={"min_duration": "3h"})
    assert pumps("GET")["alarms"]["min_duration"] == "3h"
    pumps("POST", "/streams", {"name": "keen", "alarms": {"min_duration": 2}})
    assert [pumps.feed(FAULTY[:210], name)["status"] for name in ("a", "keen")] == [
        "normal",
        "alarm",
    ]
    problem(pumps.send("PATCH", "", {"alarms": {"close_after": "soon"}}), 422, "close_after")
    problem(deploy("no times").send("PATCH", "", {"alarms": {"close_after": "1h"}}), 422, "in rows")


def test_an_accepted_change_is_normal_for_that_stream_alone(deploy, service, problem):
    pumps, changed = deploy(), with_fault(CALM, slice(900, None))
    pumps.feed(changed[:910])
    problem(pumps.send("POST", "/streams/a/accept", {}), 422, "10 steps since the change")
    for stream in "ab":
        assert pumps.feed(changed[:1000], stream)["status"] == "alarm"
    refit = finished(service[0], pumps("POST", "/streams/a/accept", {})["id"])
    assert refit["status"] == "succeeded", refit
    stream = pumps("GET", "/streams/a")
    assert (stream["model_id"], stream["model_source"]) == (refit["model_id"], "own")
    assert [each["status"] for each in pumps.incidents(stream="a")] == ["closed"]
    assert not any(pumps.feed(changed[1000:1400])["is_anomaly"])
    assert pumps.feed(changed[1000:1400], "b")["status"] == "alarm"
    assert len(pumps("GET", "/versions")["items"]) == 1
    assert pumps.feed(CALM[1400:1410])["status"] == "alarm"


def test_the_next_refit_uses_the_verdicts(deploy, service, problem):
    client, pumps = service[0], deploy()
    log = with_fault(FAULTY, slice(1200, 1215), "heat", 2.5)
    pumps.feed(log)
    real, false = pumps.incidents()
    route = f"/incidents/{real['id']}/feedback"
    problem(pumps.send("POST", route, {"is_anomaly": "maybe"}), 422, "is_anomaly")
    problem(pumps.send("POST", route, {}), 422, "is_anomaly")
    for verdict in (False, None, True):
        assert pumps("POST", route, {"is_anomaly": verdict})["is_anomaly"] is verdict
    pumps("POST", f"/incidents/{false['id']}/feedback", {"is_anomaly": False})
    assert [each["is_anomaly"] for each in pumps.incidents()] == [True, False]
    refit = finished(client, pumps("POST", "/refit", content=as_csv(log))["id"])
    said = " ".join(client.get(f"/v1/selections/{refit['id']}/ranking").json()["warnings"])
    assert "in confirmed incidents, and were left out" in said
    model = uoms.load(client.get(f"/v1/models/{refit['model_id']}/artifact").content)
    [start] = model.replay(log).incidents["start_time"]
    assert CALM["time"][200] <= start <= CALM["time"][205]


def test_a_replay_finds_what_the_stream_does(deploy, service, problem):
    pumps, failure = deploy(), str(CALM["time"][230])
    pumps.feed(FAULTY)
    [live] = pumps.incidents()
    form = {"files": {"file": as_csv(FAULTY)}, "data": {"events": failure}}
    result = pumps("POST", "/replay", **form)
    [found] = result["incidents"]
    assert [found[name] for name in ("start_time", "end_time", "peak_time")] == [
        live[name] for name in ("start_time", "end_time", "peak_time")
    ]
    assert (result["events"][0]["lead"], result["false_incidents"]) == (30 * 60, 0)
    assert result["incidents_per_week"] == pytest.approx(
        pd.Timedelta("7D") / pd.Timedelta("1500min")
    )
    dataset = service[0].post("/v1/datasets", content=as_csv(FAULTY)).json()["id"]
    body = {"dataset_id": dataset, "events": [failure], "min_duration": "3h"}
    assert pumps("POST", "/replay", body)["events_found"] == 0
    problem(pumps.send("POST", "/replay", body | {"colour": 1}), 422, 'no option "colour"')
    assert len(pumps("GET", "/streams")["items"]) == 1


def test_one_deployment_cannot_read_anothers_incident(deploy, problem):
    (pumps := deploy()).feed(FAULTY[:210])
    route, other = f"/incidents/{pumps.incidents()[0]['id']}", deploy()
    problem(other.send("GET", route), 404, "no incident")
    problem(other.send("POST", f"{route}/feedback", {"is_anomaly": True}), 404, "no incident")


def test_with_keys_streams_are_their_owners_and_the_metrics_name_none(tmp_path, files, problem):
    with Installation(tmp_path, UOMS_METRICS_STREAMS="2") as installation:
        mine, theirs = (installation.run("keys", "create").stdout.strip() for _ in range(2))
        client, _ = installation.serve()
        client.headers["Authorization"] = f"Bearer {mine}"
        pumps = Deployed.of(client, files("causal"))
        for name in ("secret-1", "secret-2", "secret-3"):
            pumps.feed(CALM[:1], name)
        oldest = [each["id"] for each in pumps("GET", "/streams")["items"][1:]]
        lags = [key[2] for key in gauges(client) if key[0] == "uoms_stream_lag_seconds"]
        assert sorted(lags) == sorted(oldest)
        assert "secret" not in client.get("/metrics").text
        client.headers["Authorization"] = f"Bearer {theirs}"
        for method, route in (
            ("POST", "/streams/secret-1/rows"),
            ("GET", "/streams"),
            ("GET", "/incidents"),
        ):
            problem(pumps.send(method, route, {"rows": []}), 404, "no deployment")

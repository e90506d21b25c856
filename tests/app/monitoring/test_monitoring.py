import json
import logging

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.team import CSV
from uoms.core import logs


def test_every_log_line_is_json_and_ids_tie_a_request_to_its_units(client, folder):
    headers = {"X-Request-ID": "mine-1"}
    response = client.post("/v1/selections?candidates=ecod", content=CSV, headers=headers)
    assert response.headers["X-Request-ID"] == "mine-1"
    identifier = finished(client, response.json()["id"])["id"]

    def about_it():
        lines = map(json.loads, (folder / "serve-0.log").read_text().split("\n")[:-1])
        own = [line for line in lines if line.get("selection_id") == identifier]
        return own if any(line.get("step") == "conclude" for line in own) else None

    lines = eventually(about_it)
    assert [
        (line["method"], line["status"]) for line in lines if line.get("request_id") == "mine-1"
    ] == [("POST", 202)]
    assert {line.get("step") for line in lines} == {
        None,
        "prepare",
        "calibrate",
        "ecod",
        "conclude",
    }


def test_an_odd_request_id_is_replaced_and_errors_have_one_too(client):
    response = client.get("/v1/nothing", headers={"X-Request-ID": '"}{ injected'})
    assert response.headers["X-Request-ID"].isalnum()


def test_text_logs_keep_a_users_text_on_one_harmless_line():
    record = logging.makeLogRecord({"msg": "Request", "levelname": "INFO", "path": "/a\n\x1b[2J"})
    with logs.context(request_id="r"):
        line = logs.Formatter(as_json=False).format(record)
    assert line.endswith(r"Request request_id=r path=/a\n\x1b[2J")


def test_metrics_count_requests_by_route_and_work_by_state(client, done):
    def read():
        families = text_string_to_metric_families(client.get("/metrics").text)
        return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}

    route = ("uoms_http_requests_total", "/v1/models/{model_id}", "404", "GET")
    before = read()
    for name in ("one", "two"):
        client.get(f"/v1/models/{name}")
        client.request("BREW", f"/{name}")
    after = read()
    assert after[route] - before.get(route, 0) == 2
    assert not {"BREW", "/one"} & {label for key in after for label in key}
    selections = client.get("/v1/selections", params={"limit": 1000}).json()["items"]
    assert after["uoms_selections", "cancelled"] == sum(
        s["status"] == "cancelled" for s in selections
    )
    assert after["uoms_selections", "succeeded"] >= 1
    assert (after["uoms_workers",], after["uoms_worker_slots", "cpu"]) == (1, 2)

"""What a key of each role may do, on a real service."""

import asyncio
import json
import re
import socket
import subprocess
import sys
from pathlib import Path
from unittest.mock import AsyncMock, Mock

import httpx
import pytest
from fastapi import APIRouter, Response
from tritonclient import http as triton
from tritonclient.utils import np_to_triton_dtype

import uoms
from benchmarks.rig.installation import Installation
from tests.support.heating import heating_log
from tests.support.roles import NAMES, ROLES
from tests.support.tables import as_csv, as_records, plant_table
from tests.support.team import CSV
from uoms.app.access.roles import access_of
from uoms.app.api import create_app

ROOT = Path(__file__).parents[3]
TABLE = plant_table()

NO_KEY = None
EXPECTED = {
    (NO_KEY, *ROLES): """
        GET / /docs /openapi.json /static/{name} /healthz /readyz /metrics
        GET /v2/health/live /v2/health/ready
    """,
    ROLES: """
        GET /v1/key D/streams/{stream} /v2 I I/ready I/versions/{version} I/versions/{version}/ready
        POST M/score M/ensembles/score D/score /ui/deployments/{name}/score /v1/patterns/apply
        POST I/infer I/versions/{version}/infer J/cancel
        GET /v1/jobs J J/result
        DELETE J
    """,
    ("score", "write"): "POST D/streams/{stream}/rows",
    ("read", "review", "write"): """
        GET /v1/detectors /v1/sources /v1/datasets /v1/datasets/{dataset_id}
        GET /v1/models M M/artifact M/ensembles
        GET /v1/selections S S/ranking S/scores S/anomalies S/anomalies.csv S/artifact S/report
        GET S/review S/feedback U/overview U/verdicts U/question U/lines U/member-scores U/in-utc
        GET /v1/deployments D D/versions D/history D/scores D/drift
        GET D/streams D/streams/{stream}/rows D/incidents D/incidents/{incident_id}
        POST /v1/datasets/{dataset_id}/diagnostics /ui/datasets/{dataset_id}/preview D/replay
        POST /v1/evaluations/events
        POST /v1/patterns /v1/patterns/edit /ui/patterns /ui/patterns/sensors
    """,
    ("review", "write"): "POST S/feedback D/incidents/{incident_id}/feedback",
    ("write",): """
        POST /v1/datasets /v1/selections S/cancel /v1/models M/threshold /v1/webhooks
        POST /v1/deployments D/versions D/promote D/rollback D/refit
        POST D/streams D/streams/{stream}/mute D/streams/{stream}/accept
        PATCH D D/streams/{stream}
        DELETE /v1/datasets/{dataset_id} S M D D/streams/{stream} D/streams/{stream}/mute
        DELETE /v1/webhooks/{webhook_id}
        GET /v1/webhooks /v1/webhooks/{webhook_id} /v1/webhooks/{webhook_id}/deliveries
    """,
}
"""Who may call what. It is written out here, and never derived from what the routes state."""
PREFIXES = {
    "D": "/v1/deployments/{name}",
    "I": "/v2/models/{name}",
    "J": "/v1/jobs/{job_id}",
    "M": "/v1/models/{model_id}",
    "S": "/v1/selections/{selection_id}",
    "U": "/ui/selections/{selection_id}",
}
ALLOWED = {
    (method, PREFIXES.get(path[0], "/") + path[1:]): roles
    for roles, text in EXPECTED.items()
    for method, *paths in map(str.split, text.strip().splitlines())
    for path in paths
}


@pytest.fixture(scope="module")
def ids(with_roles):
    return with_roles.deploy("walked")


def stated_routes(app):
    """List every method and path. A route, a mount or a router that states no role fails."""
    unstated = [route for route in app.routes if access_of(route) is None]
    assert not unstated, f"These state no role: {unstated}"
    return {(method, route.path) for route in app.routes for method in route.methods - {"HEAD"}}


def test_every_route_admits_exactly_the_roles_that_are_expected(with_roles, ids):
    assert stated_routes(create_app(Mock())) == ALLOWED.keys()
    clients = with_roles.clients | {NO_KEY: with_roles.keyless}
    absent = dict.fromkeys([*ids, "webhook_id", "job_id"], "0" * 32)
    for (method, path), roles in ALLOWED.items():
        for role, client in clients.items():
            # With no body and nothing to act on, an admitted request changes nothing.
            answer = client.request(method, path.format(**absent))
            where = role, method, path, answer.text
            if role in roles:
                assert answer.status_code in (200, 404, 422), where
                continue
            assert answer.status_code == (403 if role else 401), where
            real = client.request(method, path.format(**absent | ids))
            assert (real.status_code, real.text) == (answer.status_code, answer.text), where
            if role:
                assert answer.headers["content-type"] == "application/problem+json"
                assert re.findall('"(\\w+)"', answer.json()["detail"]) == [*roles, role], where


def test_the_document_shows_each_routes_roles(with_roles):
    for _ in range(2):
        paths = with_roles.keyless.get("/openapi.json").json()["paths"]
    for path, operations in paths.items():
        for method, operation in operations.items():
            roles = ALLOWED[method.upper(), path]
            assert operation.get("x-roles") == (None if NO_KEY in roles else list(roles))
            assert operation.get("description", "").count("needs a key") == (NO_KEY not in roles)
    assert paths["/v1/models"]["get"]["operationId"] == "list_models"


@pytest.mark.parametrize("way", ["route", "router", "mount"])
@pytest.mark.parametrize("key", [None, ("id", "owner", "write")])
def test_what_states_no_role_is_closed_and_fails_the_walk(way, key, problem):
    service = Mock(lookups=AsyncMock(**{"first.return_value": key}))
    service.settings.max_requests_per_minute = None
    app, router = create_app(service), APIRouter()
    if way == "mount":
        app.mount("/static/new", Response("secret"))
    else:
        (app if way == "route" else router).get("/static/new/page")(lambda: "secret")
        app.include_router(router)
    headers = {"Authorization": "Bearer uoms_any"} if key else {}
    get = httpx.AsyncClient(transport=httpx.ASGITransport(app), headers=headers).get
    problem(asyncio.run(get("http://localhost/static/new/page")), 403, "states no role")
    assert asyncio.run(get("http://localhost/v2")).status_code == 200
    with pytest.raises(AssertionError, match="state no role"):
        stated_routes(app)


def test_a_path_or_a_method_that_does_not_exist_is_still_said_to_be_so(with_roles):
    client = with_roles.clients["score"]
    asked = [("GET", "/v1/nothing"), ("PUT", "/v1/models"), ("GET", "/v1/models/")]
    assert [client.request(*each).status_code for each in asked] == [404, 405, 307]
    assert client.get("/v1/models/", follow_redirects=True).status_code == 403


def test_a_refusal_does_not_wait_for_the_body(with_roles):
    url = with_roles.keyless.base_url
    head = f"Authorization: Bearer {with_roles.secrets['score']}\r\nContent-Length: 50000000"
    with socket.create_connection((url.host, url.port), timeout=60) as connection:
        connection.sendall(f"POST /v1/datasets HTTP/1.1\r\nHost: a\r\n{head}\r\n\r\n".encode())
        assert connection.recv(12) == b"HTTP/1.1 403"


def test_a_key_can_ask_what_it_is(with_roles, client):
    permissions = {
        "score": "score feed",
        "read": "score read",
        "review": "score read review",
        "write": "score feed read review write",
    }
    for role, own in with_roles.clients.items():
        expected = {"role": role, "permissions": permissions[role].split()}
        assert own.get("/v1/key").json() == with_roles.authors[role] | expected
    keyless = {
        "id": None,
        "name": None,
        "role": "write",
        "permissions": permissions["write"].split(),
    }
    assert client.get("/v1/key").json() == keyless


@pytest.mark.filterwarnings("ignore:.*(warm-up|new rows)")
def test_a_score_key_scores_in_every_way(with_roles, ids, tmp_path):
    secret, log = with_roles.secrets["score"], heating_log(14)
    expected = with_roles.clients["write"].post("/v1/deployments/walked/score", content=CSV).json()
    with uoms.Client(with_roles.url, secret) as client:
        for target in ({"model_id": ids["model_id"]}, {"deployment": "walked"}):
            assert list(client.score(CSV, explain=True, **target)["score"]) == expected["scores"]
        stream = client.stream("walked", "new")
        assert len(stream.feed(TABLE[:3])) == stream.details["rows"] == 3
        assert stream.status == "normal"
        model = uoms.find_patterns(log).model
        assert client.apply_patterns(model, log).frames.equals(model.apply(log).frames)
        for refused in (lambda: stream.incidents, lambda: client.model(ids["model_id"])):
            with pytest.raises(uoms.ServiceError, match='role "read"') as error:
                refused()
            assert error.value.status == 403

    headers, inputs = {"Authorization": f"Bearer {secret}"}, []
    for name, column in TABLE.dropna().drop(columns="id")[:2].items():
        kind = np_to_triton_dtype(column.to_numpy().dtype)
        inputs.append(triton.InferInput(name, [2], kind).set_data_from_numpy(column.to_numpy()))
    with triton.InferenceServerClient(with_roles.url.removeprefix("http://")) as served:
        assert served.get_server_metadata(headers)["name"] == "uoms"
        assert served.is_model_ready("walked", headers=headers)
        assert served.get_model_metadata("walked", headers=headers)["versions"] == ["1"]
        assert len(served.infer("walked", inputs, headers=headers).as_numpy("score")) == 2

    (file := tmp_path / "live.csv").write_bytes(CSV)
    url = f"{with_roles.url}/v1/deployments/walked/streams/gateway"
    command = [sys.executable, "-I", ROOT / "examples/gateway.py", file, url, "--once"]
    assert b"Sent 300 rows" in subprocess.check_output(command, env={"UOMS_API_KEY": secret})


def test_stored_data_needs_read_and_a_source_needs_write(with_roles, ids, problem):
    model = uoms.find_patterns(heating_log(14)).model.to_dict()
    sources = [{"source": "lab", "path": "latest.csv"}, {"source": "wages"}, {"source": "none"}]
    datasets = [{"dataset_id": each} for each in (ids["dataset_id"], "0" * 32)]
    cases = [("score", each, '"read"') for each in datasets]
    cases += [(role, each, 'role "write"') for role in ROLES[:3] for each in sources]
    for role, data, needed in cases:
        client, text = with_roles.clients[role], {"model": json.dumps(model)}
        for sent in (
            {"json": data | {"model": model}},
            {"json": {"options": data | {"model": model}}},
            {"params": data | text},
            {"data": data | text},
        ):
            problem(client.post("/v1/patterns/apply", **sent), 403, needed)
    reader, replay = with_roles.clients["read"], "/v1/deployments/walked/replay"
    assert reader.post(replay, json=datasets[0]).status_code == 200
    problem(reader.post(replay, json=sources[0]), 403, 'role "write"')
    assert with_roles.clients["write"].post(replay, json=sources[0]).status_code == 200


def test_feeding_sets_no_alarm(with_roles, ids):
    client, route = with_roles.clients["score"], "/v1/deployments/walked/streams/a"
    alarms, rows = {"min_duration": 99}, as_records(TABLE[:1])
    client.post(f"{route}/rows", json={"rows": rows, "alarms": alarms} | alarms)
    client.post(f"{route}/rows", content=as_csv(TABLE[:1]), params=alarms)
    assert client.get(route).json()["alarms"]["min_duration"] is None


def test_the_command_names_the_role_that_is_missing(with_roles):
    flags = ("select", "lab/latest.csv", "--server", with_roles.url)
    ran = with_roles.run(*flags, UOMS_API_KEY=with_roles.secrets["review"])
    assert (ran.returncode, 'role "write", and yours has "review"' in ran.stderr) == (2, True)


def test_the_command_makes_and_lists_roles_and_warns_of_two_slips(tmp_path):
    run = Installation(tmp_path).run
    alone = run("keys", "create", NAMES["score"], "--role", "score")
    assert "make one with --inherit" in alone.stderr
    same = run("keys", "create", "next", "--inherit", "gateway", "--role", "read")
    assert "Warning" not in same.stderr
    assert "--role score" in run("keys", "create", "gateway", "--inherit", "gateway").stderr
    assert run("keys", "create", "--role", "admin").returncode == 2
    listed = json.loads(run("keys", "list", "--json").stdout)
    assert [each["role"] for each in listed] == ["score", "read", "write"]
    assert len({each["owner"] for each in listed}) == 1
    assert "  read    active   next" in run("keys", "list").stdout

"""A service with every limit set low."""

import gzip
import io
import json
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import anyio
import pytest
from fastapi import HTTPException

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.tables import as_csv, plant_table
from tests.support.team import CSV, HELD, Gate, submit
from uoms.app.access.rate_limiter import RateLimiter
from uoms.app.context.limiter import PerKeyLimiter

LIMITS = {
    "UOMS_MAX_UPLOAD_BYTES": "100KiB",
    "UOMS_MAX_UNPACKED_BYTES": "200KiB",
    "UOMS_MAX_CELLS": "3000",
    "UOMS_MAX_COLUMNS": "8",
    "UOMS_MAX_JSON_DEPTH": "4",
    "UOMS_MAX_CANDIDATES": "10",
    "UOMS_MAX_QUEUED": "3",
}
OVER = bytes((100 << 10) + 1)
NESTED = "[" * 5 + "1" + "]" * 5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "source").mkdir()
    for name, content in {"plant.csv": CSV, "large.csv": OVER, "empty.csv": b""}.items():
        (folder / "source" / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module")
def client(folder):
    with Installation(folder, UOMS_SOURCES="lab=source", **LIMITS, **Gate(folder).settings) as each:
        yield each.serve()[0]


@pytest.fixture(scope="module")
def routes(client):
    model_id = finished(client, submit(client, ["ecod"]))["model_id"]
    return ["/v1/datasets", "/v1/selections?candidates=ecod", f"/v1/models/{model_id}/score"]


@pytest.mark.parametrize(
    ("sent", "status", "detail"),
    [
        (lambda: {"content": OVER}, 413, "larger than 100 KiB"),
        (lambda: {"content": bytes(30 << 20)}, 413, "larger than 100 KiB"),
        (lambda: {"content": iter([OVER[:50_000], OVER[50_000:]])}, 413, "larger than 100 KiB"),
        (lambda: {"files": {"file": OVER}}, 413, "larger than 100 KiB"),
        (
            lambda: {"files": {"file": CSV}, "data": {"sheet": "x" * 1_100_000}},
            413,
            "fields are larger",
        ),
        (lambda: {"content": gzip.compress(bytes(10 << 20))}, 413, "unpacks to more than 200 KiB"),
        (lambda: {"content": as_csv(plant_table(501))}, 422, "more than 3,000 cells"),
        (lambda: {"content": as_csv(plant_table().assign(a=1, b=2, c=3))}, 422, "9 columns"),
        (lambda: {"content": NESTED}, 422, "nested more than 4 levels"),
        (lambda: {"content": f'{{"rows": {NESTED}}}'}, 422, "nested more than 4 levels"),
        (lambda: {"content": '{"a":' * 15_000}, 422, "nested more than 4 levels"),
    ],
)
def test_what_is_too_large_is_refused_on_every_route_and_nothing_is_kept(
    client, routes, folder, problem, sent, status, detail
):
    before = set(folder.glob("uoms-data/[dsm]*/*"))
    for route in routes:
        problem(client.post(route, **sent()), status, detail)
    assert set(folder.glob("uoms-data/[dsm]*/*")) == before
    assert not list(folder.glob("uoms-data/incoming/*/*"))


def test_a_file_of_exactly_the_limit_is_taken(client):
    content = CSV.ljust(100 << 10, b"\n")
    for sent in ({"content": content}, {"files": {"file": content}}):
        assert client.post("/v1/datasets", **sent).json()["size_bytes"] == 100 << 10


def test_an_announced_size_is_refused_before_the_body_is_asked_for(client):
    with socket.create_connection(("127.0.0.1", client.base_url.port), timeout=60) as connection:
        connection.sendall(
            b"POST /v1/datasets HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
            b"Content-Length: 3000000000\r\n\r\n"
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_model_file_has_the_same_limits(client, problem):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", bytes(1 << 20))
    problem(client.post("/v1/models", content=packed.getvalue()), 413, "unpacks to more")
    problem(client.post("/v1/models", content=OVER), 413, "larger than")


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"preset": "fast"}, "31 candidates, and the limit is 10"),
        ({"candidates": NESTED}, "nested more than 4"),
        ({"options": NESTED}, "nested more than 4"),
        ({"candidates": json.dumps([{"family": "os.system"}])}, 'no family "os.system"'),
    ],
)
def test_options_are_held_to_the_limits_and_name_no_module(client, problem, fields, detail):
    problem(client.post("/v1/selections", files={"file": CSV}, data=fields), 422, detail)


def test_requests_at_once_cannot_overfill_the_queue_and_a_repeat_needs_no_room(
    client, folder, problem
):
    def post(number):
        options, key = {"candidates": json.dumps([HELD])}, {"Idempotency-Key": str(number)}
        return client.post("/v1/selections", content=CSV, params=options, headers=key)

    Gate(folder).shut()
    with ThreadPoolExecutor(8) as threads:
        responses = list(threads.map(post, range(8)))
    assert sorted(response.status_code for response in responses) == [202] * 3 + [429] * 5
    problem(refused := post(8), 429, "3 selections queued or running")
    assert refused.headers["Retry-After"] == "10"
    taken = [number for number, response in enumerate(responses) if response.is_success]
    for number in taken:
        client.post(f"{post(number).headers['Location']}/cancel").raise_for_status()
    Gate(folder).open()
    assert finished(client, post(8).json()["id"])["status"] == "succeeded"


def test_each_group_takes_a_place_in_the_queue_and_its_parent_none(client, folder, problem):
    def post(groups):
        content = as_csv(plant_table().assign(site=lambda table: table.index % groups))
        options = {"candidates": json.dumps([HELD]), "group_by": "site"}
        return client.post("/v1/selections", content=content, params=options)

    problem(post(4), 422, "4 groups, and at most 3")
    Gate(folder).shut()
    started = [post(2)]
    problem(post(2), 429, "2 selections queued or running")
    started.append(post(1))
    for response in started:
        client.post(f"{response.headers['Location']}/cancel").raise_for_status()
    Gate(folder).open()


def test_a_source_gives_datasets_and_selections_within_the_limits(client, problem):
    assert client.get("/v1/sources").json()["items"] == [{"name": "lab", "kind": "files"}]
    asked = {"source": "lab", "path": "plant.csv", "ignore": "heat"}
    for sent in ({"json": asked}, {"data": asked}, {"params": asked}):
        dataset = client.post("/v1/datasets", **sent).json()
        assert (dataset["name"], dataset["rows"], dataset["columns"][3]["role"]) == (
            "lab/plant.csv",
            300,
            "ignored",
        )
    started = client.post("/v1/selections", json=asked | {"candidates": ["ecod"]})
    assert finished(client, started.json()["id"])["status"] == "succeeded"
    for changes, status, detail in [
        ({"path": "large.csv"}, 413, "larger than 100 KiB"),
        ({"path": "empty.csv"}, 422, "is empty"),
        ({"path": "../uoms-data/uoms.db"}, 422, "must be a file inside"),
        ({"source": None}, 422, 'Give both "source"'),
        ({"source": "file:///"}, 422, "no source"),
    ]:
        problem(client.post("/v1/datasets", json=asked | changes), status, detail)
    problem(client.post("/v1/datasets", content=CSV, params=asked), 422, "not both")


@pytest.mark.parametrize(
    ("route", "option", "detail"),
    [
        ("/v1/selections", {"pipeline": {"nonsense": 1}}, "nonsense"),
        ("/v1/selections", {"grid": {"model": "nonsense"}}, "nonsense"),
        ("/v1/patterns", {"closed": ["easter"]}, "easter"),
        ("/v1/patterns", {"exclude": ["easter"]}, "easter"),
        ("/v1/patterns/apply", {"model": {}}, "not a pattern model"),
    ],
)
def test_a_nested_option_beside_a_source_is_read_as_an_option(
    client, problem, route, option, detail
):
    problem(client.post(route, json={"source": "lab", "path": "plant.csv"} | option), 422, detail)


def test_each_key_has_its_own_request_rate(tmp_path, problem):
    with Installation(tmp_path, UOMS_MAX_REQUESTS_PER_MINUTE="1") as installation:
        keys = [installation.run("keys", "create").stdout.strip() for _ in range(2)]
        client, _ = installation.serve()
        for key in keys:
            client.headers["Authorization"] = f"Bearer {key}"
            assert client.get("/v1/models").status_code == 200
            problem(refused := client.get("/v1/models"), 429, "requests a minute")
            assert 0 < int(refused.headers["Retry-After"]) <= 60
        assert client.get("/healthz").status_code == 200


def test_a_rate_refills_evenly_and_saves_up_no_more_than_a_minute():
    moment = 0
    limiter = RateLimiter(30, lambda: moment)

    def allowed():
        for count in range(1000):
            try:
                limiter.consume("key")
            except HTTPException as refusal:
                return count, refusal.headers["Retry-After"]
        return None

    assert allowed() == (30, "2")
    moment += 5
    assert allowed() == (2, "1")
    moment += 3600
    assert allowed() == (30, "2")


def test_one_owners_slow_requests_leave_room_for_another():
    limiter, release, running = PerKeyLimiter(per_owner=2), threading.Event(), []

    def slow():
        running.append(1)
        release.wait(60)

    async def crowd():
        async with anyio.create_task_group() as tasks:
            for _ in range(5):
                tasks.start_soon(limiter.run, "ann", slow)
            await anyio.to_thread.run_sync(eventually, lambda: len(running) >= 2)
            assert await limiter.run("bob", lambda: len(running)) == 2
            release.set()

    anyio.run(crowd)

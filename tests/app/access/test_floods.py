"""One key with many small requests in flight leaves room for the others."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

import httpx

from benchmarks.rig.installation import Installation, finished
from tests.support.tables import as_records, plant_table
from tests.support.team import Gate, faulty, submit
from uoms.app.access.middleware import AccessMiddleware
from uoms.storage import keys

IN_FLIGHT = 120


def test_requests_that_are_stuck_in_threads_hold_up_no_other_key_and_no_probe(tmp_path):
    gate, body = Gate(tmp_path), {"rows": as_records(plant_table(201))}
    with Installation(tmp_path, **gate.settings) as installation:
        ann, bob = (
            {"Authorization": f"Bearer {installation.run('keys', 'create').stdout.strip()}"}
            for _ in range(2)
        )
        client, _ = installation.serve()

        def route(key, candidate):
            client.headers.update(key)
            return f"/v1/models/{finished(client, submit(client, [candidate]))['model_id']}/score"

        stuck, own = route(ann, faulty("waits_to_score")), route(bob, "ecod")
        gate.shut()
        unlimited = httpx.Limits(max_connections=None)
        with (
            httpx.Client(limits=unlimited, headers=ann, timeout=120, trust_env=False) as flood,
            ThreadPoolExecutor(IN_FLIGHT) as threads,
        ):
            url = client.base_url.join(stuck)
            sent = [threads.submit(flood.post, url, json=body) for _ in range(IN_FLIGHT)]
            try:
                gate.held(4)
                for _ in range(10):
                    assert client.post(own, json=body).status_code == 200
                    assert client.get("/v1/models").status_code == 200
                    assert client.get("/readyz").status_code == 200
                assert len(gate.arrivals()) == 4
            finally:
                gate.open()
        assert {each.result().status_code for each in sent} == {200}


def test_requests_that_are_answered_on_the_event_loop_take_turns_with_another_keys():
    owners, answered = {keys.digest(name): (name, name, "score") for name in ("ann", "bob")}, []

    class Lookups:
        async def first(self, query, sha256):
            return owners[sha256]

    async def app(scope, receive, send):
        answered.append(scope["state"]["owner"])

    async def crowd():
        access = AccessMiddleware(app, [], Lookups(), None)

        def request(key):
            headers = [(b"host", b"localhost"), (b"authorization", f"Bearer {key}".encode())]
            return access({"type": "http", "path": "/v1/models", "headers": headers}, None, None)

        await asyncio.gather(*map(request, ["ann"] * IN_FLIGHT + ["bob"]))

    asyncio.run(crowd())
    assert (answered.index("bob"), len(answered)) == (1, IN_FLIGHT + 1)

"""A service with keys, on PostgreSQL."""

import json
import re

import httpx
import pytest

from benchmarks.rig.installation import Installation, eventually, finished
from benchmarks.rig.receiver import receiving
from tests.support.team import CSV, submit
from uoms.app.pages import views

OPEN_PATHS = {"/healthz", "/readyz", "/metrics", "/v2/health/live", "/v2/health/ready"}


def with_key(client, key):
    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=client.base_url, headers=headers, timeout=120, trust_env=False)


def new_key(installation, *flags):
    return installation.run("keys", "create", *flags).stdout.strip()


@pytest.fixture(scope="module")
def installation(tmp_path_factory, postgres):
    folder = tmp_path_factory.mktemp("keys")
    with Installation(
        folder, UOMS_DATABASE_URL=postgres.new_database(), UOMS_WEBHOOK_NETWORKS="127.0.0.1"
    ) as installation:
        yield installation


@pytest.fixture(scope="module")
def nobody(installation):
    return installation.serve()[0]


@pytest.fixture(scope="module")
def first(installation, nobody):
    with with_key(nobody, new_key(installation, "first")) as client:
        yield client


@pytest.fixture(scope="module")
def second(installation, nobody):
    with with_key(nobody, new_key(installation, "--name", "second")) as client:
        yield client


@pytest.fixture(scope="module")
def ids(first):
    selection = finished(first, submit(first, ["ecod"]))
    first.post("/v1/deployments", json={"name": "f" * 32, "model_id": selection["model_id"]})
    deployment = f"/v1/deployments/{'f' * 32}"
    first.post(f"{deployment}/streams/{'e' * 32}/rows", content=CSV).raise_for_status()
    job = first.post(f"{deployment}/score", content=CSV, headers={"Prefer": "respond-async"}).json()
    eventually(lambda: first.get(f"/v1/jobs/{job['id']}").json()["status"] == "succeeded")
    with receiving(lambda request: (204, {}, b"")) as (url, _):
        yield {name: selection[name] for name in ("dataset_id", "model_id")} | {
            "selection_id": selection["id"],
            "job_id": job["id"],
            "name": "f" * 32,
            "stream": "e" * 32,
            "incident_id": first.get(f"{deployment}/incidents").json()["items"][0]["id"],
            "webhook_id": first.post("/v1/webhooks", json={"url": url}).json()["id"],
        }


@pytest.fixture(scope="module")
def routes(nobody):
    """From the service's own document, so that a new route is covered without a word here."""
    paths = nobody.get("/openapi.json").json()["paths"]
    listed = [(method.upper(), path) for path in paths for method in paths[path]]
    hidden = [(*route.methods, route.path) for route in views.router.routes]
    return [(method, path.replace("{version}", "1")) for method, path in listed + hidden]


def test_without_a_good_key_only_the_operators_routes_answer(nobody, ids, routes, problem):
    for method, path in routes:
        for sent in ("", "Bearer", "Bearer uoms_guess", "Basic dW9tczp1b21z"):
            headers = {"Authorization": sent} if sent else {}
            response = nobody.request(method, path.format(**ids), headers=headers)
            if path in OPEN_PATHS:
                assert response.status_code == 200
                assert not any(identifier in response.text for identifier in ids.values())
                continue
            assert response.headers["WWW-Authenticate"] == "Bearer"
            if path.startswith("/v2"):
                assert (response.status_code, "API key" in response.json()["error"]) == (401, True)
            else:
                problem(response, 401, "API key")


def test_to_another_key_every_route_answers_as_if_the_data_did_not_exist(
    first, second, ids, routes
):
    unused = dict.fromkeys(ids, "0" * 32)

    def answers(ask):
        found = [ask(names) for names in (ids, unused)]
        return {(r.status_code, re.sub("[0-9a-f]{32}", "", r.text)) for r in found}

    queries = {"verdicts": "?limit=1", "question": "?start=0&end=0"}
    named = [(m, path + queries.get(path.split("/")[-1], "")) for m, path in routes if "{" in path]
    assert len(named) >= 13
    model = {"model_id": ids["model_id"]}
    bodies = {name: {} for name in ("{name}", "rollback", "preview", "diagnostics")}
    bodies |= {"versions": model, "promote": model, "{stream}": {}, "accept": {}}
    bodies |= {"streams": {"name": "a"}, "mute": {"duration": "1h"}}
    for method, path in named:
        body = {"is_anomaly": True} if "{incident_id}" in path else bodies.get(path.split("/")[-1])
        sent = {"content": CSV} if body is None else {"json": body}
        ((status, _),) = answers(
            lambda names, m=method, p=path, s=sent: second.request(m, p.format(**names), **s)
        )
        assert status == 404, path
    ((status, _),) = answers(
        lambda names: second.post("/v1/selections", json={"dataset_id": names["dataset_id"]})
    )
    assert status == 404
    assert second.post("/v1/deployments", json=model | {"name": "theirs"}).status_code == 404
    assert second.get("/v1/deployments").json()["items"] == []
    for kind in ("dataset", "selection", "model", "webhook", "job"):
        assert ids[f"{kind}_id"] not in second.get(f"/v1/{kind}s", params={"cursor": "f" * 32}).text
        assert ids[f"{kind}_id"] in first.get(f"/v1/{kind}s").text
    for method, path in named:
        if method == "GET":
            # The selection is of a table, and its model holds no ensemble.
            unsuited = path.endswith(("/lines", "/member-scores"))
            assert first.get(path.format(**ids)).status_code == (422 if unsuited else 200), path


def test_idempotency_keys_of_two_keys_do_not_meet(first, second):
    sent = {
        "content": CSV,
        "params": {"candidates": "ecod"},
        "headers": {"Idempotency-Key": "same"},
    }
    found = [c.post("/v1/selections", **sent).json()["id"] for c in (first, second, first)]
    assert found[0] == found[2] != found[1]


def test_a_revoked_key_stops_at_once_and_its_heir_sees_its_data(installation, nobody, problem):
    with with_key(nobody, new_key(installation, "old\x1b[2J")) as old:
        url = old.post("/v1/datasets", content=CSV).headers["Location"]
        identifier = json.loads(installation.run("keys", "list", "--json").stdout)[-1]["id"]
        assert installation.run("keys", "revoke", identifier).returncode == 0
        problem(old.get(url), 401, "revoked")
    assert re.search(rf"{identifier} .* revoked  old\\x1b", installation.run("keys", "list").stdout)
    with with_key(nobody, new_key(installation, "--inherit", identifier)) as heir:
        assert heir.get(url).status_code == 200
    assert installation.run("keys", "revoke", "nobody").returncode == 2


def test_with_a_key_any_host_may_be_named_and_the_key_is_never_logged(installation, first):
    assert first.get("/v1/models", headers={"Host": "uoms.example"}).status_code == 200
    assert (
        "uoms_" + first.headers["Authorization"][-43:]
        not in installation.running[0].log.read_text()
    )


def test_the_first_key_closes_a_running_service_and_its_data_can_be_taken_over(tmp_path, problem):
    with Installation(tmp_path) as installation:
        client, _ = installation.serve()
        url = client.post("/v1/datasets", content=CSV).headers["Location"]
        made = installation.run("keys", "create")
        assert "uoms keys create --inherit local" in made.stderr
        problem(client.get(url), 401, "Send an API key")
        for key, status in (
            (made.stdout.strip(), 404),
            (new_key(installation, "--inherit", "local"), 200),
        ):
            with with_key(client, key) as keyed:
                assert keyed.get(url).status_code == status


def test_beyond_loopback_a_key_must_be_in_use(tmp_path):
    with Installation(tmp_path) as installation:
        for _ in ("before any key", "after the last is revoked"):
            refused = installation.run("serve", "--host", "0.0.0.0", "--port", "0")
            assert (refused.returncode, refused.stderr[-17:]) == (2, "uoms keys create\n")
            installation.run("keys", "revoke", new_key(installation))

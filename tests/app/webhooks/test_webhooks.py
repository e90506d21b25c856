"""Real deliveries, to a receiver that the test runs on this machine."""

import pytest
from cryptography.fernet import Fernet
from standardwebhooks import Webhook, WebhookVerificationError

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.receiver import receiving
from benchmarks.rig.servers import eventually
from tests.support.running import ENDLESS
from tests.support.team import CSV, submit


def test_a_signed_message_outlasts_a_failure_and_a_restart(tmp_path):
    statuses = [500]
    with (
        receiving(lambda request: (statuses[-1], {}, b"")) as (url, received),
        Installation(tmp_path, UOMS_WEBHOOK_NETWORKS="127.0.0.1") as installation,
    ):
        client, service = installation.serve()
        made = client.post("/v1/webhooks", json={"url": f"{url}/in?token=private"}).json()
        route, checker = f"/v1/webhooks/{made['id']}", Webhook(made.pop("secret"))
        assert client.get("/v1/webhooks").json()["items"] == [made]

        def latest():
            return client.get(f"{route}/deliveries").json()["items"][0]

        selection = finished(client, submit(client, ["ecod"]))
        eventually(lambda: latest()["outcome"] == "HTTP 500")
        service.kill()
        assert "private" not in service.log.read_text()
        statuses.append(204)
        client, _ = installation.serve()
        eventually(lambda: latest()["status"] == "delivered")
        first, last = received[0], received[-1]
        assert first.headers["webhook-id"] == last.headers["webhook-id"] == latest()["id"]
        message = checker.verify(last.body, last.headers)
        assert message["type"] == "selection.succeeded"
        assert message["data"]["model_id"] == selection["model_id"]
        with pytest.raises(WebhookVerificationError):
            checker.verify(last.body + b" ", last.headers)

        received.clear()
        client.post("/v1/deployments", json={"name": "pumps", "model_id": selection["model_id"]})
        client.post("/v1/deployments/pumps/refit", content=CSV)
        grouped = submit(client, ["ecod"], group_by="site")
        eventually(lambda: len(received) == 2)
        told = [checker.verify(each.body, each.headers)["data"] for each in received]
        assert {(each["deployment"], each["version"], each["id"] == grouped) for each in told} == {
            ("pumps", 2, False),
            (None, None, True),
        }
        assert client.delete(route).status_code == 204
        assert client.get(f"{route}/deliveries").status_code == 404


def test_secrets_are_encrypted_and_outlast_a_new_key_and_a_missing_one(tmp_path):
    old, new = (Fernet.generate_key().decode() for _ in range(2))
    secrets = {}
    with (
        receiving(lambda request: (204, {}, b"")) as (url, received),
        Installation(tmp_path, UOMS_WEBHOOK_NETWORKS="127.0.0.1") as installation,
    ):

        def restart(keys):
            for each in installation.running:
                each.kill()
            return installation.serve(UOMS_ENCRYPTION_KEYS=keys)

        def in_the_clear():
            stored = b"".join(path.read_bytes() for path in tmp_path.glob("uoms-data/uoms.db*"))
            return [path for path, secret in secrets.items() if secret.encode() in stored]

        for path, keys, clear in (("/plain", "", ["/plain"]), ("/encrypted", old, [])):
            client, _ = restart(keys)
            made = client.post("/v1/webhooks", json={"url": url + path}).json()
            secrets[path] = made["secret"]
            assert in_the_clear() == clear

        client, service = restart(new)
        service.says(f"No key in UOMS_ENCRYPTION_KEYS decrypts.*{made['id']}")
        client.post(f"/v1/selections/{submit(client, [ENDLESS])}/cancel").raise_for_status()
        deliveries = f"/v1/webhooks/{made['id']}/deliveries"
        outcome = eventually(lambda: client.get(deliveries).json()["items"][0]["outcome"])
        assert ("lacks the key" in outcome, received) == (True, [])

        restart(f"{new},{old}")
        client, _ = restart(new)
        eventually(lambda: {each.path for each in received} == secrets.keys())
        for each in received:
            assert Webhook(secrets[each.path]).verify(each.body, each.headers)
        assert in_the_clear() == []


def test_a_key_that_is_none_is_refused_and_not_shown(tmp_path):
    ran = Installation(tmp_path).run("serve", "--port", "0", UOMS_ENCRYPTION_KEYS="hunter2")
    assert (ran.returncode, "openssl rand" in ran.stderr, "hunter2" in ran.stderr) == (
        2,
        True,
        False,
    )


def test_this_machine_is_refused_unless_the_operator_allows_it(client, problem):
    with receiving(lambda request: (204, {}, b"")) as (url, _):
        problem(client.post("/v1/webhooks", json={"url": url}), 422, "UOMS_WEBHOOK_NETWORKS")
        problem(client.post("/v1/webhooks", json={"url": url, "events": ["x"]}), 422, "events")
    assert client.get("/v1/webhooks").json()["items"] == []

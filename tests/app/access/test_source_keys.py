"""Sources that the operator has limited to some keys."""

import json
import sqlite3
from contextlib import closing

import pytest

from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.tables import plant_table
from tests.support.team import CSV, submit

CLOSED = [{"source": "payroll", "path": "rows.csv"}, {"source": "wages"}]
EVERY_SECOND = {"cron": "* * * * * *"}


@pytest.fixture(scope="module")
def clients(tmp_path_factory):
    """Bob has a schedule on the payroll. Then that is limited to Ann's key, which she rotates."""
    folder = tmp_path_factory.mktemp("sources")
    (folder / "share" / "payroll").mkdir(parents=True)
    (folder / "share" / "rows.csv").write_bytes(CSV)
    with closing(sqlite3.connect(folder / "wages.db")) as connection:
        plant_table().to_sql("wages", connection)
    wages = {"url": f"sqlite:///{folder}/wages.db", "sql": "SELECT * FROM wages"}
    sources = {
        "UOMS_SOURCES": "share=share,payroll=share/payroll",
        "UOMS_QUERIES": json.dumps({"wages": wages}),
    }
    with Installation(folder, **sources) as installation:

        def keys(*arguments):
            return installation.run("keys", *arguments).stdout.strip()

        keys("create", "ann")
        ann = json.loads(keys("list", "--json"))[0]["id"]
        secrets = {"ann": keys("create", "--inherit", ann), "bob": keys("create", "bob")}
        keys("revoke", ann)

        def as_key(name):
            client.headers["Authorization"] = f"Bearer {secrets[name]}"
            return client

        client, service = installation.serve()
        for name in secrets:
            model_id = finished(client, submit(as_key(name), ["ecod"]))["model_id"]
            body = {"name": "pumps", "model_id": model_id, "schedule": CLOSED[0] | EVERY_SECOND}
            client.post("/v1/deployments", json=body).raise_for_status()
        service.kill()
        (folder / "share" / "payroll" / "rows.csv").write_bytes(CSV + CSV.splitlines()[1])
        client, _ = installation.serve(UOMS_SOURCE_KEYS=f"payroll={ann},wages={ann}")
        yield as_key


def test_a_key_sees_only_the_sources_that_it_may_read(clients):
    def names(key):
        return [each["name"] for each in clients(key).get("/v1/sources").json()["items"]]

    assert (names("ann"), names("bob")) == (["payroll", "share", "wages"], ["share"])


@pytest.mark.parametrize("named", CLOSED)
def test_to_any_other_key_a_limited_source_does_not_exist(clients, problem, named):
    assert clients("ann").post("/v1/datasets", json=named).status_code == 201
    bob, schedule = clients("bob"), {"schedule": named | EVERY_SECOND}
    model = {"name": "other", "model_id": bob.get("/v1/deployments/pumps").json()["model_id"]}
    for response in [
        *(bob.post(f"/v1/{route}", json=named) for route in ("datasets", "selections", "patterns")),
        bob.post("/v1/datasets", data=named),
        bob.post("/v1/deployments/pumps/refit", json=named),
        bob.patch("/v1/deployments/pumps", json=schedule),
        bob.post("/v1/deployments", json=model | schedule),
    ]:
        problem(response, 422, f'There is no source "{named["source"]}". The sources are: share.')


def test_an_open_source_does_not_lead_into_a_limited_one(clients, problem):
    def take(key, path):
        return clients(key).post("/v1/datasets", json={"source": "share", "path": path})

    assert take("bob", "rows.csv").status_code == take("ann", "payroll/rows.csv").status_code == 201
    problem(take("bob", "payroll/rows.csv"), 422, "has no file")


def test_a_schedule_reads_only_what_its_key_may(clients, problem):
    def deployment(key, route=""):
        return clients(key).get(f"/v1/deployments/pumps{route}").json()

    eventually(lambda: len(deployment("ann", "/versions")["items"]) == 2)
    eventually(lambda: "no source" in str(deployment("bob")["last_scheduled_refit"]))
    problem(clients("bob").post("/v1/deployments/pumps/refit"), 422, "no source")
    assert len(deployment("bob", "/versions")["items"]) == 1

"""Sources that are queries, on a real service."""

import json

import pytest

import uoms
from benchmarks.rig.installation import Installation, finished
from benchmarks.rig.servers import eventually
from tests.support.databases import PASSWORD, UsersDatabase, with_password
from tests.support.tables import plant_table

TABLE = plant_table()
ENDLESS = "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) "
QUERIES = {
    "plant": "SELECT * FROM plant WHERE id LIKE 'unit%' ORDER BY id",
    "changing": "SELECT * FROM changing ORDER BY id",
    "empty": "SELECT * FROM plant WHERE 1 = 0",
    "wrong": "SELECT salary FROM payroll",
    "long": f"{ENDLESS} SELECT n, n AS m FROM t",
    "wide": f"{ENDLESS} SELECT '{'x' * 500}' AS words FROM t",
    "slow": f"{ENDLESS} SELECT count(*) FROM t",
}


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def served(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    url, refused = f"sqlite:///{folder}/shop.db", f"sqlite:///{folder}/absent.db"
    if request.param == "postgres":
        bare = request.getfixturevalue("locked_postgres").new_database()
        url, refused = with_password(bare), f"{bare}?password={PASSWORD}2"
    (database := UsersDatabase(url)).store("plant", TABLE)
    queries = {name: {"url": url, "sql": sql} for name, sql in QUERIES.items()}
    settings = {
        "UOMS_QUERIES": json.dumps(queries | {"refused": {"url": refused, "sql": "SELECT 1"}}),
        "UOMS_SOURCES": "lab=.",
        "UOMS_QUERY_SECONDS": "5",
        "UOMS_MAX_CELLS": "20000",
        "UOMS_MAX_UPLOAD_BYTES": "1MiB",
    }
    with Installation(folder, **settings) as installation:
        client, service = installation.serve()
        yield client, service, database
    kept = [service.log, *(path for path in folder.glob("uoms-data/**/*") if path.is_file())]
    assert [path for path in kept if PASSWORD.encode() in path.read_bytes()] == []


@pytest.fixture
def client(served):
    return served[0]


def test_callers_see_names_and_kinds_only(client):
    kinds = dict.fromkeys([*QUERIES, "refused"], "query") | {"lab": "files"}
    wanted = [{"name": name, "kind": kinds[name]} for name in sorted(kinds)]
    assert client.get("/v1/sources").json()["items"] == wanted


def test_a_named_query_makes_the_dataset_and_the_selection_that_its_rows_would(client, served):
    dataset = client.post("/v1/datasets", data={"source": "plant"}).json()
    assert (dataset["name"], dataset["rows"]) == ("plant", 300)
    own = uoms.Query(QUERIES["plant"], served[2].url)
    with uoms.Client(str(client.base_url)) as remote:
        named = remote.select(source="plant", candidates="ecod")
        assert remote.upload(own)["sha256"] == dataset["sha256"]
        scores = remote.score(own, model_id=named.model_id)["score"].tolist()
        assert scores == named.model.score(TABLE)["score"].tolist()


@pytest.mark.parametrize(
    ("body", "status", "detail"),
    [
        ({"source": "plant", "path": "SELECT 1"}, 422, 'Leave out "path"'),
        ({"source": "plant", "sql": "SELECT 1"}, 422, 'no option "sql"'),
        ({"query": "SELECT 1", "url": "sqlite:///shop.db"}, 422, '"source"'),
        ({"source": "SELECT 1"}, 422, "There is no source"),
        ({"source": "lab"}, 422, '"path" must be a file'),
        ({"source": "empty"}, 422, "gives no rows"),
        ({"source": "wrong"}, 422, 'The query of source "wrong" failed'),
        ({"source": "refused"}, 503, 'The database of source "refused" is not available'),
        ({"source": "long"}, 422, "more than 20,000 cells"),
        ({"source": "wide"}, 413, "more than 1 MiB"),
        ({"source": "slow"}, 413, "limit of 5 s"),
    ],
)
def test_a_refusal_shows_neither_the_sql_nor_the_database(client, problem, body, status, detail):
    problem(response := client.post("/v1/selections", json=body), status, detail)
    hidden = (PASSWORD, "payroll", "127.0.0.1", ".db", "RECURSIVE")
    assert [each for each in hidden if each in response.text] == []


def test_the_operator_finds_the_cause_in_the_log(client, served):
    client.post("/v1/datasets", json={"source": "wrong"})
    causes = [line["message"] for line in served[1].lines() if line.get("source") == "wrong"]
    assert "payroll" in causes[-1]


def test_a_schedule_refits_once_for_each_change_of_the_rows(client, served):
    started = client.post("/v1/selections", json={"source": "plant", "candidates": "ecod"})
    body = {"name": "nightly", "model_id": finished(client, started.json()["id"])["model_id"]}
    schedule = {"cron": "* * * * * *", "source": "changing", "promote": True}
    route = client.post("/v1/deployments", json=body | {"schedule": schedule}).headers["Location"]

    def last(field):
        return (client.get(route).json()["last_scheduled_refit"] or {}).get(field)

    assert eventually(lambda: last("error")).startswith('The query of source "changing" failed')
    changes = [
        "CREATE TABLE changing AS SELECT * FROM plant LIMIT 200",
        "UPDATE changing SET heat = -heat",
    ]
    for version, change in enumerate(changes, 2):
        served[2].run(change)
        eventually(lambda version=version: client.get(route).json()["version"] == version)
        eventually(lambda: last("skipped") == "The query's result has not changed.")
    assert len(client.get(f"{route}/versions").json()["items"]) == 3
    assert finished(client, client.post(f"{route}/refit").json()["id"])["status"] == "succeeded"
    assert client.patch(route, json={"schedule": schedule | {"source": "lab"}}).status_code == 422
    assert client.delete(route).status_code == 204

"""A real standby of PostgreSQL is promoted while a selection runs."""

import pytest

from benchmarks.rig.installation import finished
from benchmarks.rig.servers import Postgres, Standby, eventually
from tests.support.tables import as_records, plant_table
from tests.support.team import CSV, Team, result, submit

ROWS = {"rows": as_records(plant_table()[:3])}


@pytest.fixture
def primary():
    with Postgres() as server:
        yield server


@pytest.fixture
def standby(primary):
    with Standby(primary) as server:
        yield server


@pytest.fixture
def team(tmp_path, primary, standby, redis):
    with Team(tmp_path, primary, redis) as team:
        url = team.settings["UOMS_DATABASE_URL"]
        both = url.replace(f":{primary.port}/", f":{primary.port},127.0.0.1:{standby.port}/")
        team.settings["UOMS_DATABASE_URL"] = f"{both}?target_session_attrs=read-write"
        yield team


def test_work_and_scoring_go_on_after_a_promotion(team, primary, standby):
    (client, _), _ = team.serve(), team.workers(1)
    undisturbed = result(client, first := submit(client))
    body = {"name": "pumps", "model_id": finished(client, first)["model_id"], "keep_scores": True}
    route = client.post("/v1/deployments", json=body).headers["Location"]
    scores = client.post(f"{route}/score", json=ROWS).json()
    team.gate.shut()
    identifier = submit(client)
    team.gate.held()
    standby.catch_up()

    primary.stop()
    team.gate.open()
    assert client.get("/readyz").json()["detail"] == "The database is not available."
    assert client.post("/v1/datasets", content=CSV).status_code == 503
    assert client.post(f"{route}/score", json=ROWS).status_code == 503
    standby.promote()

    eventually(lambda: client.get("/readyz").is_success)
    assert result(client, identifier) == undisturbed
    assert client.post(f"{route}/score", json=ROWS).json() == scores
    assert len(client.get(f"{route}/scores").json()["items"]) == 6
    assert client.post(f"{route}/streams/a/rows", json=ROWS).status_code == 200
    assert [each.process.poll() for each in team.running] == [None, None]


def test_a_selection_whose_end_the_standby_missed_ends_again(team, primary, standby):
    (client, _), _ = team.serve(), team.workers(1)
    team.gate.shut()
    identifier = submit(client)
    team.gate.held()
    standby.catch_up()
    standby.stop()
    team.gate.open()
    first = result(client, identifier)

    primary.stop()
    standby.start()
    standby.promote()
    assert result(client, identifier) == first
    model_id = finished(client, identifier)["model_id"]
    assert client.post(f"/v1/models/{model_id}/score", json=ROWS).status_code == 200

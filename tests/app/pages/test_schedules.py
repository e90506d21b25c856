"""A deployment's schedule, in Chromium."""

import json
import sqlite3
from contextlib import closing

from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from benchmarks.rig.servers import eventually
from tests.support.running import serving
from tests.support.tables import as_csv, plant_table
from tests.support.team import WITH_FAULTS, faulty, submit


def test_a_schedule_asks_for_a_file_unless_its_source_is_a_query(page, tmp_path):
    queries = json.dumps({"shop": {"url": "sqlite:///shop.db", "sql": "SELECT 1"}})
    with serving(tmp_path, UOMS_SOURCES="lab=.", UOMS_QUERIES=queries) as (client, _):
        model_id = finished(client, submit(client, ["ecod"]))["model_id"]
        client.post("/v1/deployments", json={"name": "pumps", "model_id": model_id})
        page.goto(f"{client.base_url}/#/deployments/pumps")
        file = page.get_by_label("File", exact=True)
        file.fill(" ")
        page.get_by_role("button", name="Save").click()
        expect(page.locator(".problem")).to_contain_text("“File” must be a file inside")
        page.get_by_label("Source").select_option("shop")
        expect(file).to_be_hidden()
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("The next refit is due")).to_be_visible()
        expect(file).to_be_hidden()
        schedule = client.get("/v1/deployments/pumps").json()["schedule"]
        assert (schedule["source"], schedule["path"]) == ("shop", None)


def schedule_on_a_file(client, candidates):
    model_id = finished(client, submit(client, candidates, as_csv(plant_table(150))))["model_id"]
    schedule = {"cron": "0 0 29 2 *", "source": "lab", "path": "latest.csv"}
    body = {"name": "pumps", "model_id": model_id, "schedule": schedule}
    client.post("/v1/deployments", json=body).raise_for_status()


def test_a_scheduled_refit_that_failed_says_why(page, tmp_path):
    (tmp_path / "latest.csv").write_bytes(as_csv(plant_table(600)))
    with serving(tmp_path, UOMS_SOURCES="lab=.", **WITH_FAULTS) as (client, _):
        schedule_on_a_file(client, [faulty("fails_on_all_rows")])
        with closing(sqlite3.connect(tmp_path / "uoms-data/uoms.db", timeout=60)) as database:
            database.executescript("UPDATE deployments SET refit_at = created_at")
        route = "/v1/deployments/pumps"
        last = eventually(lambda: client.get(route).json()["last_scheduled_refit"])
        error = finished(client, last["selection_id"])["error"]
        page.goto(f"{client.base_url}/#/deployments/pumps")
        expect(page.locator(".card", has_text="Schedule").locator(".bad")).to_contain_text(error)
        page.goto("about:blank")


def test_a_schedule_can_be_ended_after_a_restart_without_its_source(page, tmp_path):
    with serving(tmp_path, UOMS_SOURCES="lab=.") as (client, _):
        schedule_on_a_file(client, ["ecod"])
    with serving(tmp_path) as (client, _):
        page.goto(f"{client.base_url}/#/deployments/pumps")
        expect(page.get_by_text("the source lab, which the service no longer has")).to_be_visible()
        page.get_by_role("button", name="End it").click()
        expect(page.get_by_text("the operator must name a source")).to_be_visible()
        assert client.get("/v1/deployments/pumps").json()["schedule"] is None

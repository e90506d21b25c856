"""A deployment's schedule, in Chromium."""

import json

from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from tests.support.running import serving
from tests.support.team import submit


def test_a_schedule_asks_for_a_file_unless_its_source_is_a_query(page, tmp_path):
    queries = json.dumps({"shop": {"url": "sqlite:///shop.db", "sql": "SELECT 1"}})
    with serving(tmp_path, UOMS_SOURCES="lab=.", UOMS_QUERIES=queries) as (client, _):
        model_id = finished(client, submit(client, ["ecod"]))["model_id"]
        client.post("/v1/deployments", json={"name": "pumps", "model_id": model_id})
        page.goto(f"{client.base_url}/#/deployments/pumps")
        file = page.get_by_label("File", exact=True)
        file.fill("latest.csv")
        page.get_by_label("Source").select_option("shop")
        expect(file).to_be_hidden()
        page.get_by_role("button", name="Save").click()
        expect(page.get_by_text("The next refit is due")).to_be_visible()
        expect(file).to_be_hidden()
        schedule = client.get("/v1/deployments/pumps").json()["schedule"]
        assert (schedule["source"], schedule["path"]) == ("shop", None)

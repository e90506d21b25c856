"""Scoring and refitting on a deployment's page, in Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from tests.support.browser import HOSTILE, choose, option_names, require_only_text, require_usable
from tests.support.running import serving
from tests.support.tables import PLANTED, as_csv, plant_table
from tests.support.team import HELD, Gate, submit
from uoms.table_io.base.options import ReadOptions

TABLE = plant_table()


def deploy(client, name, candidates=("knn-k10",), **options):
    model_id = finished(client, submit(client, candidates, **options))["model_id"]
    body = {"name": name, "model_id": model_id, "keep_scores": True}
    client.post("/v1/deployments", json=body).raise_for_status()
    return f"{client.base_url}/#/deployments/{name}", model_id


def test_a_file_is_scored_once_and_its_kept_scores_are_listed(page, client):
    address, model_id = deploy(client, "scored-on-its-page", id_columns="id")
    table = TABLE.copy()
    table.loc[PLANTED[-2:], "id"] = ["=1+1", HOSTILE]
    expected = client.post(f"/v1/models/{model_id}/score", content=as_csv(table)).json()
    page.goto(address)
    form = page.get_by_role("form", name="Scoring")
    choose(form.get_by_label("Rows to score"), as_csv(table))
    form.get_by_role("button", name="Score", exact=True).click()
    flagged = sum(expected["is_anomaly"])
    expect(page.get_by_text(f"Version 1 flags {flagged} of 300 scored rows")).to_be_visible()
    worst = page.locator(".anomalies > li", has_text=HOSTILE)
    expect(worst).to_contain_text("usually")
    expect(worst).to_contain_text(f"line {PLANTED[-1] + 2}")
    with page.expect_download() as waiting:
        page.get_by_role("button", name="Download the scores").click()
    saved = pd.read_csv(waiting.value.path())
    assert list(saved["score"]) == pytest.approx(expected["scores"])
    assert saved["id"][PLANTED[-2]] == "'=1+1"

    kept = page.get_by_role("region", name="Kept scores").locator("tbody td:first-child")
    expect(kept).to_have_count(20)
    page.get_by_role("button", name="Show more").click()
    expect(kept).to_have_count(40)
    listed = client.get("/v1/deployments/scored-on-its-page/scores?limit=1000").json()["items"]
    assert len(listed) == 300
    newest = [each["score"] for each in listed[:40]]
    assert list(map(float, kept.all_inner_texts())) == pytest.approx(newest, rel=1e-3)
    require_only_text(page)
    require_usable(page)

    choose(form.get_by_label("Rows to score"), as_csv(table.drop(columns="flow")))
    form.get_by_role("button", name="Score", exact=True).click()
    expect(form.get_by_role("alert")).to_contain_text('"flow" is missing')
    expect(page.get_by_text("scored rows")).to_have_count(0)
    for each in (form, page.get_by_role("form", name="New version")):
        assert {*ReadOptions.model_fields} <= option_names(each)


def test_a_rollback_from_a_stale_page_changes_nothing_and_says_so(page, client):
    address, _ = deploy(client, "stale")
    route = "/v1/deployments/stale"
    for name in ("ecod", "pca-all"):
        model_id = finished(client, submit(client, [name]))["model_id"]
        client.post(f"{route}/versions", json={"model_id": model_id}).raise_for_status()
    client.post(f"{route}/promote", json={"version": 2})
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(address)
    assert page.get_by_role("button", name="Promote version 3").bounding_box()["x"] < 300
    client.post(f"{route}/promote", json={"version": 3})
    page.get_by_role("button", name="Roll back to version 1").click()
    expect(page.locator(".problem")).to_contain_text("nothing was rolled back")
    expect(page.get_by_text("Version 3 is live.")).to_be_visible()


def test_a_refit_is_followed_across_a_reload(page, tmp_path):
    gate = Gate(tmp_path)
    with serving(tmp_path, **gate.settings) as (client, _):
        page.goto(deploy(client, "pumps", [HELD])[0])
        gate.shut()
        choose(page.get_by_label("New data"), as_csv(TABLE.head(200)))
        page.get_by_label("Make it live").check()
        page.get_by_role("button", name="Refit").click()
        expect(page.get_by_text("Training…")).to_be_visible()
        page.reload()
        expect(page.get_by_text("Training…")).to_be_visible()
        gate.open()
        expect(page.get_by_text("Version 2 is live.")).to_be_visible()
        page.goto("about:blank")

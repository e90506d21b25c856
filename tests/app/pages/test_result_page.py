"""What the page of a result and the list of selections say, and that it stays true."""

import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from tests.support.barometer import ODD_LINE, ODD_ROW, barometer_report
from tests.support.browser import require_usable
from tests.support.running import ENDLESS
from tests.support.tables import QUICK, as_csv, make_log, plant_table
from tests.support.team import submit

PHONE = {"width": 360, "height": 740}


def open_result(page, client, *given, **options):
    identifier = finished(client, submit(client, *given, **options))["id"]
    page.goto(f"{client.base_url}/#/selections/{identifier}")
    return f"/v1/selections/{identifier}"


def test_a_row_has_its_id_its_line_and_the_digits_that_set_it_apart(page, client):
    open_result(page, client, ["ecod", "knn-k10"], barometer_report())
    worst = page.locator(".anomalies > li").first
    expect(worst.locator(".where")).to_contain_text(f"tag g-{ODD_ROW}Line {ODD_LINE}")
    worst.get_by_text("All values").click()
    shown = worst.get_by_role("row", name="pressure").inner_text()
    value, low, high = map(float, re.findall(r"1013[.\d]*", shown))
    assert 1013.2499 < low < high < value == pytest.approx(1013.25031, abs=1e-5)


def test_a_span_says_that_its_values_are_its_peaks(page, client):
    log = make_log()
    route = open_result(page, client, ["pca-all"], as_csv(log))
    span = client.get(f"{route}/anomalies").json()["items"][0]
    assert span["start"] < span["row"] == span["file_line"] - 2
    start, peak, end = log["time"][[span["start"], span["row"], span["end"]]]
    where = page.locator(".anomalies .where").first
    expect(where).to_have_text(re.compile(f"^At its peak: {peak}, line {span['file_line']}"))
    expect(where).to_contain_text(f"{span['steps']} steps: {start} to {end}")


def test_the_steps_of_a_grid_claim_no_line(client):
    selection = finished(client, submit(client, ["pca-all"], as_csv(make_log()), step="2h"))
    span = client.get(f"/v1/selections/{selection['id']}/anomalies").json()["items"][0]
    assert span["file_line"] is span["start_line"] is None


@pytest.mark.parametrize("in_report", [False, True])
def test_the_ranking_is_downloaded_in_the_order_that_is_shown(page, client, done, in_report):
    route = f"/v1/selections/{done['id']}"
    page.goto(f"{client.base_url}{f'{route}/report' if in_report else f'/#{route[3:]}'}")

    def saved():
        with page.expect_download() as waiting:
            page.get_by_role("button", name=re.compile("ranking$", re.I)).click()
        return json.loads(waiting.value.path().read_text())

    page.get_by_text("Kemeny", exact=True).click()
    assert saved() == client.get(f"{route}/ranking?aggregation=kemeny").json()
    page.get_by_role("button", name="Candidate", exact=True).click()
    assert [each["name"] for each in saved()["ranking"]] == sorted(QUICK)


def test_a_candidates_download_is_in_sight_on_a_phone(page, client, done):
    page.set_viewport_size(PHONE)
    page.goto(f"{client.base_url}/#/selections/{done['id']}")
    box = page.get_by_role("button", name=f"Download {QUICK[0]}").bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]


def test_an_error_goes_when_something_else_is_tried(page, client, done):
    page.goto(f"{client.base_url}/#/selections/{done['id']}")
    page.route("**/scores?*", lambda call: call.fulfill(status=503, json={"detail": "No"}), times=1)
    for errors in (1, 0):
        page.get_by_role("button", name="Scores", exact=True).click()
        expect(page.locator(".problem")).to_have_count(errors)


def test_the_list_follows_a_selection_and_a_cancelled_one_starts_again(page, client):
    page.set_viewport_size(PHONE)
    page.goto(str(client.base_url))
    expect(page.locator(".drop")).to_be_visible()
    name = f"{'pump_station_' * 12}.csv"
    options = {"candidates": json.dumps(["ecod", ENDLESS]), "ignore": "heat", "seed": "7"}
    files = {"file": (name, as_csv(plant_table()))}
    first = client.post("/v1/selections", files=files, data=options).json()
    row = page.get_by_role("row", name=name)
    expect(row).to_contain_text("running 1 of 2")
    box = row.get_by_role("button", name="Delete").bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]
    client.post(f"/v1/selections/{first['id']}/cancel")
    expect(row).to_contain_text("cancelled")
    row.get_by_role("link").click()
    page.get_by_role("button", name="Start again").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("This selection was cancelled.")).to_be_visible()
    second = client.get(f"/v1/selections/{page.url.rpartition('/')[2]}").json()
    assert second["id"] != first["id"]
    assert (second["options"], second["dataset_id"]) == (first["options"], first["dataset_id"])
    client.delete(f"/v1/datasets/{first['dataset_id']}").raise_for_status()
    page.reload()
    expect(page.get_by_text("upload it to start again")).to_be_visible()


def test_a_failed_group_shows_in_the_list_and_on_its_page(page, client):
    table = pd.concat([plant_table().assign(site="north"), plant_table()[:3].assign(site="tiny")])
    open_result(page, client, ["ecod"], as_csv(table), group_by="site")
    expect(page.locator(".title")).to_contain_text("1 of 2 groups failed")
    require_usable(page)
    page.get_by_role("link", name="tiny").click()
    page.get_by_role("link", name="All the groups").click()
    page.get_by_role("link", name="Selections").click()
    expect(page.get_by_role("region", name="Selections").locator("tbody tr").first).to_contain_text(
        "1 of 2 groups failed"
    )

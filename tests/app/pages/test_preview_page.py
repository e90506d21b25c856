"""The preview, its check of the sensors, and the list of uploads, in Chromium."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    HOSTILE,
    choose,
    option_names,
    require_only_text,
    require_usable,
    unreachable,
)
from tests.support.tables import as_csv, make_log, plant_table
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.timeline.options import LayoutOptions

PLANT = as_csv(plant_table())
AS_DETECTED = "A table of 300 rows. Detectors will read 5 columns."


@pytest.fixture
def preview(page, client):
    def upload(content=PLANT, name="plant.csv"):
        page.goto(str(client.base_url))
        choose(page.locator("input[type=file]"), content, name)

    return upload


def press(page, name):
    page.get_by_role("button", name=name).click()


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")


def start(page):
    return page.get_by_role("button", name="Find the best")


def started_options(page, client):
    page.get_by_label("Only these detectors").fill("ecod")
    start(page).click()
    page.wait_for_url(re.compile("#/selections/"))
    return client.get(f"/v1/selections/{page.url.rpartition('/')[2]}").json()["options"]


def test_a_preview_outlasts_a_reload_and_the_back_button(page, client, preview):
    preview()
    page.get_by_label("Use of heat").select_option("left out")
    expect(page.get_by_text("will read 4 columns")).to_be_visible()
    page.get_by_label("Share of anomalies").fill("4")
    for leave in (page.reload, lambda: (page.go_back(), page.go_forward())):
        leave()
        expect(page.get_by_text("will read 4 columns")).to_be_visible()
        expect(page.get_by_label("Share of anomalies")).to_have_value("4")
    dataset = f"/v1/datasets/{page.url.rpartition('/')[2]}"
    options = started_options(page, client)
    assert (options["ignore"], options["contamination"]) == (["heat"], 0.04)
    page.go_back()
    press(page, "Choose another file")
    expect(page.locator(".drop")).to_be_visible()
    assert client.get(dataset).status_code == 200


def test_a_refused_type_can_be_taken_back_even_after_a_reload(page, preview):
    preview()
    menu = page.get_by_label("Type of site")
    for take_back in (lambda: menu.select_option("categorical"), lambda: press(page, "Undo")):
        menu.select_option("numeric")
        expect(start(page)).to_be_disabled()
        page.reload()
        expect(page.locator(".problem")).to_contain_text('“Type” makes "site" numeric')
        expect(menu).to_have_value("numeric")
        take_back()
        expect(page.get_by_text(AS_DETECTED)).to_be_visible()
        expect(start(page)).to_be_enabled()
        expect(page.locator(".problem")).to_have_count(0)


def workbook():
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        plant_table().to_excel(writer, sheet_name="A", index=False)
        plant_table().drop(columns="heat").to_excel(writer, sheet_name="B", index=False)
    return file.getvalue()


def test_another_sheet_or_header_drops_only_the_marks_of_columns_that_are_gone(page, preview):
    preview(workbook(), "plant.xlsx")
    for name in ("heat", "flow"):
        page.get_by_label(f"Use of {name}").select_option("left out")
    expect(page.get_by_text("will read 3 columns")).to_be_visible()
    enter(page, re.compile("^Sheet"), "B")
    expect(page.get_by_text("is dropped: heat.")).to_be_visible()
    expect(page.get_by_label("Use of flow")).to_have_value("ignore")
    enter(page, "Line of the names", "2")
    expect(page.get_by_text("is dropped: flow.")).to_be_visible()
    expect(start(page)).to_be_enabled()


def test_an_upload_and_a_change_can_be_tried_again_after_a_network_fault(page, client):
    page.goto(str(client.base_url))
    expect(page.locator(".drop")).to_be_visible()
    for step, outcome in (
        (lambda: choose(page.locator("input[type=file]"), PLANT), AS_DETECTED),
        (lambda: page.get_by_label("Use of heat").select_option("left out"), "read 4 columns"),
    ):
        with unreachable(page):
            step()
            expect(page.get_by_text("cannot be reached")).to_be_visible()
        press(page, "Try again")
        expect(page.get_by_text(outcome)).to_be_visible()
        expect(start(page)).to_be_enabled()


def test_the_error_of_a_start_goes_with_the_next_try(page, preview):
    preview()
    page.get_by_label("Only these detectors").fill("no-such")
    start(page).click()
    expect(page.locator(".problem")).to_contain_text("no-such")
    page.get_by_label("Only these detectors").fill("ecod")
    page.get_by_label("Rows to train on").fill("1")
    start(page).click()
    expect(page.locator(".problem")).to_have_count(0)


def test_an_upload_by_the_api_is_listed_opened_with_its_options_and_deleted(page, client):
    name, given = f"{HOSTILE[:28]} {'long_' * 30}.csv", {"ignore": "heat", "separator": ","}
    dataset = client.post("/v1/datasets", files={"file": (name, PLANT)}, data=given).json()
    assert dataset["options"] == {"ignore": ["heat"], "separator": ","}
    page.goto(f"{client.base_url}/#/datasets")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_text("will read 4 columns")).to_be_visible()
    require_usable(page)
    page.set_viewport_size({"width": 360, "height": 740})
    box = page.get_by_label("Use of heat").bounding_box()
    assert box["x"] + box["width"] <= 360
    page.get_by_label("Use of heat").select_option("feature")
    assert started_options(page, client)["ignore"] == []
    page.get_by_role("link", name="Uploads").click()
    remove = page.get_by_role("button", name=f"Delete {name}")
    expect(remove).to_be_visible()
    require_usable(page)
    expect(remove).to_be_in_viewport(ratio=1)
    remove.click()
    expect(remove).to_have_count(0)
    assert client.get(f"/v1/datasets/{dataset['id']}").status_code == 404


def test_every_option_about_a_file_has_a_control(page, preview):
    preview(as_csv(make_log()))
    uses = page.get_by_label("Use of flow")
    offered = uses.evaluate("menu => [...menu.options].map(each => each.value)")
    wanted = {*ReadOptions.model_fields, *LayoutOptions.model_fields}
    assert wanted - option_names(page) - set(offered) == {"column_types"}


def test_messages_name_controls_and_leave_the_users_names_alone(page, preview):
    log = make_log().assign(anomaly=lambda rows: rows.index % 2, max_gap=1.0)
    preview(b"Plant 7\n\n" + as_csv(log.rename(columns={"flow": "header_line"})))
    warnings = page.locator(".warnings").first
    expect(warnings).to_contain_text("Set “Line of the names” if that is wrong")
    expect(warnings).to_contain_text("list it in “Use: feature”")
    page.get_by_role("link", name="Line of the names").click()
    expect(page.get_by_label("Line of the names")).to_be_focused()
    press(page, "Check the sensors")
    expect(page.get_by_text("Not tested: max_gap (constant")).to_be_visible()
    enter(page, "Longest gap to fill", "soon")
    expect(page.locator(".problem")).to_contain_text("“Longest gap to fill” cannot be 'soon'")
    press(page, "Undo")
    page.get_by_label("Type of header_line").select_option("text")
    page.get_by_label("Use of header_line").select_option("time axis")
    expect(page.locator(".problem")).to_contain_text('“Use: time axis” "header_line" holds')


def test_an_empty_file_is_called_empty(page, preview):
    preview(b"")
    expect(page.locator(".problem")).to_have_text('The file "plant.csv" is empty. Choose another.')


def test_the_check_lists_dead_sensors_and_follows_the_longest_gap(page, preview):
    log = make_log().assign(**{HOSTILE: 1.0, "unwired": np.nan}).drop(range(700, 710))
    preview(as_csv(log))
    table = page.get_by_role("region", name="Stationarity")
    for gap, rows in (("2", "700"), ("12h", "1,000")):
        enter(page, "Longest gap to fill", gap)
        expect(table).to_have_count(0)
        press(page, "Check the sensors")
        expect(page.get_by_text(f"The tests read {rows} rows")).to_be_visible()
    expect(table.get_by_role("row", name=HOSTILE)).to_contain_text("constant")
    expect(table.get_by_role("row", name="unwired")).to_contain_text("empty")
    expect(page.get_by_text("Not tested: unwired (empty")).to_be_visible()
    require_only_text(page)
    require_usable(page)

"""The form of the patterns page, in Chromium."""

import os

from playwright.sync_api import expect

from benchmarks.rig.installation import Installation
from tests.support.browser import choose, option_names, require_usable
from tests.support.tables import as_csv, make_log
from uoms.analyses.patterns.options import FindOptions, TableOptions

LOG = make_log()


def find(page):
    page.get_by_role("button", name="Find patterns").click()


def sensors(page):
    return page.get_by_role("combobox", name="Sensor", exact=True)


def test_the_sensors_are_offered_before_a_first_run(page, client):
    page.goto(f"{client.base_url}/#/patterns")
    wide = LOG[["time", "flow", "pressure"]]
    for log in (wide, wide.melt("time", var_name="sensor").replace("flow", "speed")):
        choose(page.get_by_label("Sensor log"), as_csv(log))
        names = ["flow", "pressure"] if log is wide else ["speed", "pressure"]
        for name in names:
            expect(sensors(page).get_by_role("option", name=name)).to_be_attached()
        expect(page.get_by_text("Unusual:")).to_have_count(0)
        sensors(page).select_option("pressure")
        find(page)
        expect(page.get_by_role("heading", name="pressure")).to_be_visible()
    assert {*FindOptions.model_fields, *TableOptions.model_fields} <= option_names(page)


def test_a_file_that_was_edited_is_asked_for_again_and_its_findings_go(page, client, tmp_path):
    (file := tmp_path / "log.csv").write_bytes(as_csv(LOG))
    page.goto(f"{client.base_url}/#/patterns")
    page.get_by_label("Sensor log").set_input_files(file)
    find(page)
    expect(page.get_by_text("Unusual:")).to_be_visible()
    file.write_bytes(as_csv(LOG.head(600)))
    os.utime(file, (1e9, 1e9))
    find(page)
    expect(page.locator(".problem")).to_contain_text('"log.csv" has changed')
    expect(page.get_by_text("Unusual:")).to_have_count(0)
    page.get_by_label("Sensor log").set_input_files(file)
    find(page)
    expect(page.get_by_text("Unusual:")).to_be_visible()
    expect(page.locator(".problem")).to_have_count(0)
    require_usable(page)


def test_a_key_is_asked_for_first_and_asking_again_loses_nothing(page, tmp_path):
    with Installation(tmp_path) as installation:
        key = installation.run("keys", "create").stdout.strip()
        client, _ = installation.serve()

        def give_key():
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")

        page.goto(f"{client.base_url}/#/patterns")
        give_key()
        choose(page.get_by_label("Sensor log"), as_csv(LOG))
        sensors(page).select_option("pressure")
        page.get_by_label("Closed dates", exact=True).fill("sun")
        page.evaluate("sessionStorage.setItem('uoms-key', 'uoms_revoked')")
        find(page)
        give_key()
        find(page)
        expect(page.get_by_role("heading", name="pressure")).to_be_visible()
        page.reload()
        expect(page.get_by_label("Closed dates", exact=True)).to_have_value("sun")
        page.goto("about:blank")

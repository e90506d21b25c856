"""The form of known failures, in Chromium."""

import pytest
from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from tests.support.browser import option_names, require_usable
from tests.support.failing import failing_log
from tests.support.tables import as_csv
from tests.support.team import submit
from uoms.analyses.events.options import EventOptions

LOG, EVENTS = failing_log()
TYPED = "\n".join(map(str, EVENTS["start"]))


def judged(client, log=LOG, **options):
    selection = finished(client, submit(client, ["pca-all"], as_csv(log), **options))
    return f"{client.base_url}/#/selections/{selection['id']}/events"


@pytest.fixture(scope="module")
def address(client):
    return judged(client)


def evaluate(page):
    """The hours by which the failures have moved."""
    with page.expect_response("**/v1/jobs/*/result") as waiting:
        page.get_by_role("button", name="Evaluate").click()
    expect(page.get_by_text("Warned best")).to_be_visible()
    first = waiting.value.json()["events"][0]["start"]
    return (type(EVENTS["start"][0])(first) - EVENTS["start"][0]).total_seconds() / 3600


def test_a_log_with_no_zone_is_on_the_events_clock_unless_it_is_given_another(page, address):
    page.goto(address)
    page.get_by_label("Failure times").fill(TYPED)
    page.get_by_label("Time zone of the events").fill("Europe/Berlin")
    own = page.get_by_label("Time zone of the log")
    expect(own).to_have_attribute("placeholder", "Europe/Berlin")
    assert evaluate(page) == 0
    own.fill("UTC")
    assert evaluate(page) == -1


@pytest.mark.parametrize(
    ("log", "options"),
    [(LOG.assign(time=LOG["time"].dt.tz_localize("UTC")), {}), (LOG, {"timezone": "Asia/Tokyo"})],
    ids=["written so", "declared so"],
)
def test_events_move_to_a_log_in_utc(page, client, log, options):
    page.goto(judged(client, log, **options))
    page.get_by_label("Failure times").fill(TYPED)
    page.get_by_label("Time zone of the events").fill("Europe/Berlin")
    expect(page.get_by_label("Time zone of the log")).to_have_count(0)
    assert evaluate(page) == -1


def test_what_was_typed_outlasts_leaving_and_a_reload(page, address):
    page.goto(address)
    page.get_by_label("Failure times").fill(TYPED)
    page.get_by_label("A warning counts for").fill("3h")
    page.get_by_role("link", name="Back to the result").click()
    expect(page.get_by_role("link", name="Judge by known failures")).to_be_visible()
    for come_back in (page.go_back, page.reload):
        come_back()
        expect(page.get_by_label("Failure times")).to_have_value(TYPED)
        expect(page.get_by_label("A warning counts for")).to_have_value("3h")


def test_suggested_values_are_accepted_and_an_error_replaces_the_result(page, address):
    page.goto(address)
    page.get_by_label("Failure times").fill(TYPED)
    page.get_by_text("More options").click()
    for field in page.locator("input[placeholder]").all():
        if (suggested := field.get_attribute("placeholder"))[0].isdigit():
            field.fill(suggested)
    page.get_by_label("Window lengths").fill("1h, 6h, 2d")
    assert evaluate(page) == 0
    require_usable(page)
    page.get_by_label("Count alarms within").fill("1h")
    page.get_by_text("More options").click()
    page.get_by_role("button", name="Evaluate").click()
    expect(page.locator(".problem")).to_contain_text("needs both “Count alarms within” and “Alarms")
    expect(page.get_by_text("Warned best")).to_have_count(0)
    page.get_by_role("link", name="Alarms to exceed").click()
    expect(page.get_by_label("Alarms to exceed")).to_be_focused()


def test_every_option_that_suits_a_selection_has_a_control(page, address):
    page.goto(address)
    expect(page.get_by_label("Failure times")).to_be_visible()
    by_other_means = {"candidates", "detector", "length_count"}
    for_outside_scores = {"invert", "time_column", "scores_reading"}
    assert {*EventOptions.model_fields} - option_names(page) == by_other_means | for_outside_scores

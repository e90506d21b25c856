"""The review page: its verdicts, and how it outlasts a reload and a fault."""

import re

import pytest
from playwright.sync_api import expect

from benchmarks.rig.installation import finished
from tests.support.browser import require_usable
from tests.support.tables import as_csv, make_log, plant_table
from tests.support.team import submit

TITLE = ".question h2"


def open_review(page, client, data):
    identifier = finished(client, submit(client, ["pca-all", "ecod"], as_csv(data)))["id"]
    page.goto(f"{client.base_url}/#/selections/{identifier}/review")
    return f"/v1/selections/{identifier}"


def settled(page):
    """Wait until the page takes a key, and give what it asks about."""
    expect(page.locator(".question")).to_have_attribute("aria-busy", "false")
    return page.locator(TITLE).inner_text().partition(": is ")[0]


def strike(page, letter):
    asked = settled(page)
    page.keyboard.press(letter)
    return asked


def require_verdicts(page, *listed):
    expect(page.get_by_role("status")).to_contain_text(re.compile(f"^{len(listed)} verdict"))
    expect(page.locator(".judged li > :first-child")).to_have_text(list(listed))
    settled(page)


@pytest.mark.parametrize("data", [plant_table(), make_log()], ids=["table", "series"])
def test_verdicts_are_listed_changed_and_undone_across_a_reload(page, client, data):
    open_review(page, client, data)
    settled(page)
    score = page.get_by_text("Its score is")
    without_verdicts = score.inner_text()
    first, second = strike(page, "a"), strike(page, "n")
    require_verdicts(page, f"Normal {second}", f"Anomaly {first}")
    page.get_by_role("button", name=f"Change to normal: {first}").click()
    require_verdicts(page, f"Normal {first}", f"Normal {second}")
    page.get_by_role("button", name=f"Take back: {second}").click()
    require_verdicts(page, f"Normal {first}")
    strike(page, "u")
    strike(page, "u")
    require_verdicts(page, f"Anomaly {first}", f"Normal {second}")
    skipped = strike(page, "s")
    assert strike(page, "u") != skipped
    assert settled(page) == skipped
    require_usable(page)
    page.get_by_role("button", name=f"Change to anomaly: {second}").click()
    require_verdicts(page, f"Anomaly {second}", f"Anomaly {first}")

    page.reload()
    for left, asked in (([f"Anomaly {first}"], second), ([], first)):
        strike(page, "u")
        require_verdicts(page, *left)
        assert settled(page) == asked
    expect(score).to_have_text(without_verdicts)
    strike(page, "u")
    expect(page.get_by_text("There is no verdict to undo.")).to_be_visible()


@pytest.mark.parametrize("failing", ["**/ranking", "**/review?*", "**/lines?*", "**/feedback"])
def test_the_keys_outlast_a_failed_request_and_judge_nothing_unseen(page, client, failing):
    route = open_review(page, client, make_log())
    settled(page)
    page.route(failing, lambda call: call.fulfill(status=503, json={"detail": "Away."}), times=1)
    first = strike(page, "a")
    expect(page.locator(".question .problem")).to_have_text("Away.")
    strike(page, "a")
    require_verdicts(page, f"Anomaly {first}")
    expect(page.locator(".problem")).to_have_count(0)
    second = strike(page, "n")
    require_verdicts(page, f"Normal {second}", f"Anomaly {first}")
    assert len(client.get(f"{route}/feedback").json()["verdicts"]) == 2

"""The pages offer a key only what it may do, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import require_only_text, require_usable
from tests.support.roles import NAMES


@pytest.fixture(scope="module")
def ids(with_roles):
    ids, route = with_roles.deploy("shown"), "/v1/deployments/shown"
    reviewer, writer = with_roles.clients["review"], with_roles.clients["write"]
    verdicts = {"verdicts": [{"row": 3, "is_anomaly": True}]}
    revised = reviewer.post(f"/v1/selections/{ids['selection_id']}/feedback", json=verdicts).json()
    reviewer.post(f"{route}/incidents/{ids['incident_id']}/feedback", json={"is_anomaly": False})
    writer.post(f"{route}/promote", json={"model_id": revised["model_id"]}).raise_for_status()
    return ids


def sign_in(page, secret):
    page.get_by_label("API key").fill(secret)
    page.keyboard.press("Enter")


@pytest.mark.parametrize("role", ["read", "review", "write"])
def test_a_control_is_there_only_for_a_key_that_may_use_it(page, with_roles, ids, role):
    refused, selection = [], f"selections/{ids['selection_id']}"
    page.on("response", lambda answer: answer.status == 403 and refused.append(answer.url))
    page.goto(with_roles.url)
    sign_in(page, with_roles.secrets[role])
    expect(page.get_by_role("navigation")).to_contain_text(f"{NAMES[role]} · role: {role}")
    # Each page, some text that shows it to be complete, and its controls for review and for write.
    pages = [
        ("", "Past selections", [], ["Delete", "Drop a file here, or choose one"]),
        ("datasets", "300 rows", [], ["Delete", "Upload a file"]),
        (f"datasets/{ids['dataset_id']}", "A table of", [], ["Find the best detector"]),
        (selection, "Downloads", ["Improve it: review a few rows"], ["Deploy"]),
        (f"{selection}/review", f"Given by {NAMES['review']}", ["Take back"], []),
        (
            "deployments/shown",
            "Promoted by admin",
            [],
            ["Delete", "Promote", "Roll back to version 1", "Refit", "Save", "Keep its scores"],
        ),
        ("deployments/shown/streams", "False alarm, judged by", ["Real"], ["Save"]),
        (
            "deployments/shown/streams/a",
            f"False alarm, judged by {NAMES['review']}",
            ["Real"],
            ["Delete", "Mute", "Accept as the new normal", "Save"],
        ),
    ]
    for address, text, for_review, for_write in pages:
        page.goto(f"{with_roles.url}/#/{address}")
        expect(page.locator("main").get_by_text(text).first).to_be_visible()
        offered = {"read": [], "review": for_review, "write": for_review + for_write}[role]
        for label in for_review + for_write:
            controls = page.locator("button, a, label span").get_by_text(label, exact=True)
            assert (controls.count() > 0) == (label in offered), (address, label)
    require_only_text(page)
    if role != "write":
        require_usable(page)
    assert refused == []


def test_a_score_key_is_told_so_and_another_can_be_given(page, with_roles, ids):
    page.goto(f"{with_roles.url}/#/deployments/shown")
    sign_in(page, with_roles.secrets["score"])
    expect(page.get_by_role("heading", name="This key can only score")).to_be_visible()
    page.get_by_role("button", name="Use another key").click()
    sign_in(page, with_roles.secrets["read"])
    expect(page.get_by_text("Version 2 is live.")).to_be_visible()

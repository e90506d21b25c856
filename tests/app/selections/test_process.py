"""The process pipeline over HTTP, and on the pages."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOSTILE, require_only_text, require_usable
from tests.support.tables import as_csv, make_log

LOG = make_log().rename(columns={"heat": HOSTILE})


def test_diagnostics_take_the_datasets_options_and_their_own(client, problem):
    dataset = client.post("/v1/datasets?ignore=flow", content=as_csv(LOG)).json()
    route = f"/v1/datasets/{dataset['id']}/diagnostics"
    found = client.post(route, json={"pipeline": "row-wise", "train_rows": 600}).json()
    assert [each["column"] for each in found["stationarity"]] == ["pressure", HOSTILE]
    assert (found["rows"], found["pipeline"]["smoothing"]) == (600, "savgol:7:2")
    problem(client.post(route, json={"seed": 1}), 422, 'no option "seed"')
    problem(client.post(route, json={"pipeline": {"scaler": "log"}}), 422, '"scaler"')


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"grid": "lstm-process", "pipeline": "row-wise"}, "its own candidates and pipelines"),
        ({"pipeline": "{"}, 'Option "pipeline"'),
        ({"pipeline": "row-wise", "percentile": 5}, 'Option "percentile"'),
        ({"candidates": "stacking", "train_rows": 400}, "needs labels"),
    ],
)
def test_a_wrong_request_is_refused_at_once(client, problem, options, said):
    problem(client.post("/v1/selections", content=as_csv(LOG), params=options), 422, said)


def test_the_page_checks_the_sensors_and_starts_a_pipeline(page, client):
    page.goto(str(client.base_url))
    file = {"name": "log.csv", "mimeType": "text/csv", "buffer": as_csv(LOG)}
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_label("Pipeline").select_option("row-wise")
    page.get_by_label("Only these detectors").fill("ar-wshort")
    page.get_by_role("button", name="Check the sensors").click()
    expect(page.get_by_text("The high correlation filter would drop: pressure")).to_be_visible()
    page.get_by_role("combobox", name="Correlation").select_option("kendall")
    require_only_text(page)
    require_usable(page)
    page.get_by_label("Pipeline").select_option("time-aware")
    page.get_by_role("button", name="Find the best").click()
    expect(page.get_by_text("The training rows set the threshold")).to_be_visible()
    expect(page.get_by_text("ar-wshort-time-aware").first).to_be_visible()

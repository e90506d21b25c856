"""POST /v1/evaluations/events, the client, and the page."""

import json

import fsspec
import numpy as np
import pytest
from playwright.sync_api import expect

import uoms
from benchmarks.rig.installation import Installation, finished
from tests.support.browser import HOSTILE, require_only_text, require_usable
from tests.support.failing import ON_FAILING, failing_log
from tests.support.tables import as_csv

ROUTE = "/v1/evaluations/events"
LOG, EVENTS = failing_log()
STARTS = [each.isoformat() for each in EVENTS["start"]]
WORKED = {
    "times": list(range(1, 13)),
    "scores": [0.1, 0.3, 0.2, 0.2, 0.6, 0.8, 0.5, 0.7, 0.1, 0.1, 0.9, 0.1],
    "events": [6, 12],
    "window": 3,
    "aggregation": "mean",
}


@pytest.fixture(scope="module")
def series(client):
    files = {"file": ("pump.csv", as_csv(LOG))}
    started = client.post("/v1/selections", files=files, data={"candidates": ON_FAILING})
    return finished(client, started.json()["id"])["id"]


def test_outside_scores_as_json_or_as_a_file(client):
    found = client.post(ROUTE, json=WORKED).json()
    assert found["auc"] == 0.75
    assert found == uoms.evaluate_events(**WORKED).details
    lines = "".join(f"{t},{s}\n" for t, s in zip(WORKED["times"], WORKED["scores"], strict=True))
    file, fields = f"time,score\n{lines}".encode(), {"events": ["6", "12"], "window": "3"}
    assert client.post(ROUTE, files={"file": file}, data=fields).json() == found
    assert client.post(ROUTE, content=file, params=fields | {"events": "[6, 12]"}).json() == found


def test_a_large_body_with_several_detectors_is_compared(client):
    rising = np.arange(60_000) % 6000 / 7
    scores = {"up": rising.tolist(), "down": (-rising).tolist(), "flat": [1] * 59_999 + [None]}
    body = {"times": list(range(60_000)), "scores": scores, "events": [5999, 11_999, 17_999]}
    found = client.post(ROUTE, json=body | {"window": 100}).json()
    assert {d["name"]: d["auc"] for d in found["detectors"]} == {"up": 1, "flat": 0.5, "down": 0}
    assert found["comparisons"]["mean"]["p_value"] < 0.001


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": 0}, "above 0"),
        ({"scores": [float("nan")] * 12}, "must be finite"),
        ({"events": None}, '"events" is missing'),
        ({"scores": None}, 'or "selection_id"'),
        ({"selection_id": 7}, "selection_id"),
        ({"revision": 1}, "selection_id"),
        ({"event": 3}, 'Did you mean "events"'),
    ],
)
def test_bad_input_is_a_422(client, problem, change, message):
    problem(client.post(ROUTE, content=json.dumps(WORKED | change)), 422, message)


def test_text_in_a_request_is_never_a_path(client, problem, tmp_path):
    (file := tmp_path / "own.csv").write_text("time,score\n6,1\n12,2\n")
    problem(client.post(ROUTE, json=WORKED | {"events": str(file)}), 422, "not a number")
    for scores in (str(file), [str(file)]):
        problem(client.post(ROUTE, json={"scores": scores, "events": [6]}), 422, '"times"')


def test_a_selection_is_judged_and_its_winner_exported(client, series, problem, done):
    ranking = client.get(f"/v1/selections/{series}/ranking").content
    found = client.post(ROUTE, json={"selection_id": series, "events": STARTS}).json()
    assert {each["name"] for each in found["detectors"]} == {*ON_FAILING, "recommended"}
    assert found["detector"] == "recommended"
    assert found["best"]["auc"] > 0.98
    for name in (found["best"]["name"], "recommended"):
        artifact = client.get(f"/v1/selections/{series}/artifact", params={"candidate": name})
        assert uoms.load(artifact.content).columns
    assert client.get(f"/v1/selections/{series}/ranking").content == ranking
    both = WORKED | {"selection_id": series}
    problem(client.post(ROUTE, json=both), 422, "not both")
    problem(client.post(ROUTE, json={"selection_id": done["id"], "events": [1]}), 422, "a series")
    problem(client.post(ROUTE, json={"selection_id": "none", "events": [1]}), 404, "none")


def test_the_client_sends_zoned_events_and_exports_xgbod(client, series):
    pytest.importorskip("xgboost")
    zoned = EVENTS["start"].dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC").to_frame()
    with uoms.Client(str(client.base_url)) as own:
        remote = own.selection(series)
        found = uoms.evaluate_events(remote, zoned, scores_timezone="Asia/Tokyo")
        assert [each["start"] for each in found.details["events"]] == STARTS
        found = remote.evaluate_events(STARTS, xgbod=True, detector="xgbod")
        assert found.export(found.detector).threshold == 0.1
        with pytest.raises(uoms.InputError, match="cannot run your function"):
            remote.evaluate_events(STARTS, aggregation=np.std)


def test_on_a_bucket_the_scores_are_kept_for_their_owner_and_go_with_the_selection(tmp_path, s3):
    bucket, files = s3.new_bucket(), fsspec.filesystem("s3", use_listings_cache=False)
    with Installation(tmp_path, UOMS_STORAGE_URL=bucket) as installation:
        keys = [installation.run("keys", "create", name).stdout.strip() for name in "ab"]
        client, _ = installation.serve()
        with uoms.Client(str(client.base_url), keys[0]) as own:
            remote = own.select(LOG, candidates=ON_FAILING[:2])
            first = remote.evaluate_events(EVENTS)
            kept = files.find(f"{bucket}/selections/{remote.id}/row-scores", detail=True)
            assert len(kept) == 2
            assert remote.evaluate_events(EVENTS).details == first.details
            assert [files.modified(name) for name in kept] == [
                each["LastModified"] for each in kept.values()
            ]
            client.headers["Authorization"] = f"Bearer {keys[1]}"
            which = {"selection_id": remote.id}
            assert client.post(ROUTE, json=which | {"events": STARTS}).status_code == 404
            own.request("DELETE", f"v1/selections/{remote.id}")
            assert not files.find(f"{bucket}/selections")


def test_the_page_takes_typed_events_or_a_file_and_draws_every_plot(client, series, page):
    page.goto(f"{client.base_url}/#/selections/{series}")
    page.get_by_role("link", name="Judge by known failures").click()
    evaluate = page.get_by_role("button", name="Evaluate")
    page.get_by_label("Failure times").fill(f"{STARTS[0]}\n{HOSTILE}")
    evaluate.click()
    expect(page.get_by_text("which is not a date")).to_be_visible()

    page.get_by_label("Failure times").fill(f"{STARTS[0]}, 2024-03-07 09:00\n\n{STARTS[1]}")
    evaluate.click()
    expect(page.get_by_text("Left out: 3 in stops")).to_be_visible()
    file = {"name": "stops.csv", "mimeType": "text/csv", "buffer": as_csv(EVENTS)}
    page.get_by_label("Or a file of them").set_input_files(file)
    page.get_by_text("More options").click()
    page.get_by_label("Compare every aggregation").check()
    evaluate.click()
    expect(page.get_by_text("6 events", exact=True)).to_be_visible()
    expect(page.get_by_role("columnheader", name="nab_sum")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(6)
    require_usable(page)
    page.get_by_role("button", name="Draw pca-all-m48").click()
    expect(page.get_by_role("radio", name="pca-all-m48")).to_be_checked()
    with page.expect_download() as waiting:
        page.get_by_role("button", name="Download the winner").click()
    assert uoms.load(waiting.value.path()).columns


@pytest.mark.parametrize(("window", "plots"), [(3, 6), (600, 5)])
def test_the_report_needs_nothing_else_and_keeps_names_as_text(page, tmp_path, window, plots):
    scores = {HOSTILE: WORKED["scores"], "b": WORKED["times"], "c": [0] * 12}
    uoms.evaluate_events(**WORKED | {"scores": scores, "window": window}).save(tmp_path)
    page.goto((tmp_path / "evaluation.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(plots)
    require_only_text(page)

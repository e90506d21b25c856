"""/v1/patterns, the client's way to it, and its page."""

import io
import json

import pandas as pd
import pytest
from playwright.sync_api import expect

import uoms
from benchmarks.rig.installation import Installation
from tests.support.browser import HOSTILE, require_only_text, require_usable
from tests.support.heating import heating_log

LOG = heating_log(28, off=[6, 9, 20, 27])
CSV = LOG.to_csv(index=False).encode()
FILE = {"file": ("room.csv", CSV)}


@pytest.fixture(scope="module")
def local():
    return uoms.find_patterns(CSV, closed="sun")


def test_a_file_gets_what_the_library_gives(client, local):
    assert client.post("/v1/patterns", files=FILE, data={"closed": "sun"}).json() == local.details
    table = client.post("/v1/patterns?closed=sun&closed=sat&format=csv", content=CSV)
    assert pd.read_csv(io.BytesIO(table.content))["closed"].sum() == 8
    page = client.post("/v1/patterns", files=FILE, data={"format": "html"})
    assert "4 of 28 frames" in page.text
    assert "default-src 'none'" in page.headers["content-security-policy"]


def test_a_stored_dataset_is_read_with_its_own_options(client, local):
    dataset = client.post("/v1/datasets", files=FILE, data={"step": "1h", "max_gap": "2h"}).json()
    found = client.post("/v1/patterns", json={"dataset_id": dataset["id"], "closed": ["sun"]})
    assert found.json()["model"]["frame"] == 24
    body = {"dataset_id": dataset["id"], "model": local.model.to_dict(), "step": "5min"}
    applied = client.post("/v1/patterns/apply", json=body).json()
    assert [each["score"] for each in applied["frames"]] == local.frames["score"].tolist()
    client.delete(f"/v1/datasets/{dataset['id']}")


def test_models_are_merged_and_edited(client, local):
    other = local.model.edit(remove=0, add=["a" * 24, "f" * 24])
    body = {"models": [local.model.to_dict(), other.to_dict()], "remove": [1], "threshold": 5}
    answer = client.post("/v1/patterns/edit", json=body).json()
    expected = local.model.edit(add="f" * 24, threshold=5)
    assert uoms.load_patterns(answer) == expected
    assert answer["distances"] == expected.distances.to_numpy().tolist()


def test_each_refusal_names_its_cause(client, local, problem):
    for fields, cause in (
        ({"word_length": "289"}, "only 288 steps"),
        ({"alphabet": "2"}, "alphabet"),
        ({"alphabet": "21"}, "alphabet"),
        ({"closed": "easter"}, "easter"),
        ({"format": "xml"}, "format"),
    ):
        problem(client.post("/v1/patterns", files=FILE, data=fields), 422, cause)
    problem(client.post("/v1/patterns"), 422, "empty or missing")
    problem(client.post("/v1/patterns/apply", files=FILE), 422, "model=<patterns.json")
    for text in ("{", "[" * 100_000, "{}"):
        refused = client.post("/v1/patterns/apply", files=FILE, data={"model": text})
        problem(refused, 422, "not a pattern model")
    saved = local.model.to_dict()
    body = {"models": [saved, saved | {"scope": "series"}]}
    problem(client.post("/v1/patterns/edit", json=body), 422, "scope is frame in the first")


def test_the_client_gives_the_same_and_reaches_only_its_own_datasets(tmp_path, local):
    with Installation(tmp_path) as installation:
        keys = [installation.run("keys", "create", name).stdout.strip() for name in "ab"]
        url = str(installation.serve()[0].base_url)
        with uoms.Client(url, keys[0]) as own, uoms.Client(url, keys[1]) as other:
            found = own.find_patterns(LOG, closed=pd.date_range("2025-01-12", periods=4, freq="W"))
            pd.testing.assert_frame_equal(found.frames, local.frames)
            stored = own.upload(LOG)["id"]
            applied = own.apply_patterns(found.model, dataset_id=stored)
            assert applied.details == found.model.apply(LOG).details
            with pytest.raises(uoms.ServiceError) as refusal:
                other.find_patterns(dataset_id=stored)
            assert refusal.value.status == 404


def test_the_page_finds_edits_merges_and_applies(client, page, local):
    def choose(label, *contents):
        files = [{"name": "a", "mimeType": "text/plain", "buffer": each} for each in contents]
        page.get_by_label(label).set_input_files(files)

    def press(name):
        page.get_by_role("button", name=name).press("Enter")

    page.goto(str(client.base_url))
    page.get_by_role("link", name="Patterns").click()
    choose("Sensor log", LOG.rename(columns={"heat": HOSTILE}).to_csv(index=False).encode())
    page.get_by_label("Closed dates", exact=True).fill("easter")
    press("Find patterns")
    expect(page.locator(".problem")).to_contain_text('"easter" cannot be read')
    page.get_by_label("Closed dates", exact=True).fill("sun")
    press("Find patterns")
    for text in ("Unusual: 4 of 28", "alarm: 1", "warning: 3", "unexpected activity: 1"):
        expect(page.get_by_text(text)).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator(".js-plotly-plot").last).to_contain_text("2025-01-15")
    require_only_text(page)
    require_usable(page)
    press("Take as usual: 2025-01-15")
    expect(page.get_by_text("Unusual: 0 of 28")).to_be_visible()
    press("Remove: pattern 0")
    expect(page.get_by_text("Unusual: 24 of 28")).to_be_visible()
    with page.expect_download() as waiting:
        press("Download the model")
    edited = waiting.value.path().read_bytes()
    assert uoms.load_patterns(edited).patterns == [local.frames["word"][9]]
    press("Forget the model")
    choose("Saved models", edited, json.dumps(local.model.to_dict()).encode())
    press("Apply the model")
    expect(page.get_by_text("Unusual: 0 of 28 frames of 1 day, by 2 patterns")).to_be_visible()


def test_the_saved_page_draws_with_no_service(page, tmp_path):
    rows = LOG[["heat"]].rename(columns={"heat": HOSTILE})
    uoms.find_patterns(rows, frame=288).save(tmp_path)
    page.goto((tmp_path / "patterns.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    expect(page.locator(".js-plotly-plot").last).to_contain_text("frame 9")
    require_only_text(page)
    require_usable(page)

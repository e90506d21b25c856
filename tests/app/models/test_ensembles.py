"""An ensemble's members, through the API, the command and the upload page."""

import io
import json

import pandas as pd
import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import uoms
from benchmarks.rig.installation import finished
from tests.support.ensembles import STACK, rig
from uoms._cli.commands import commands

CSV = rig().to_csv(index=False).encode()
TAUGHT = {"train_rows": 200, "training_labels": "known", "label_column": "label"}


def submit(client, **options):
    return client.post("/v1/selections", files={"file": ("rig.csv", CSV)}, data=options)


@pytest.fixture(scope="module")
def stored(client):
    """A model's address, and its file."""
    selection = finished(
        client, submit(client, candidates=json.dumps(STACK), **TAUGHT).json()["id"]
    )
    content = client.get(f"/v1/selections/{selection['id']}/artifact").content
    return client.post("/v1/models", content=content).headers["Location"], content


@pytest.mark.filterwarnings("ignore:.*warm-up")
def test_the_api_and_the_command_show_what_python_does(client, stored, tmp_path):
    address, content = stored
    model = uoms.load(content)
    assert client.get(f"{address}/ensembles").json()["items"] == model.ensembles()
    answer = client.post(f"{address}/ensembles/score", files={"file": ("rig.csv", CSV)})
    expected = model.ensemble_scores(CSV).filter(like="/")
    assert expected.shape == (400, 8)
    sent = pd.read_csv(io.BytesIO(answer.content)).filter(like="/")
    pd.testing.assert_frame_equal(sent, expected, check_dtype=False)

    (file := tmp_path / "model.uoms").write_bytes(content)
    (rows := tmp_path / "rig.csv").write_bytes(CSV)

    def run(*more):
        return CliRunner().invoke(commands, ["ensembles", str(file), *more]).stdout

    assert json.loads(run("--json")) == model.ensembles()
    assert "Stacking of 4 members" in run()
    assert run(str(rows)) == answer.text


def test_bad_requests_are_named(client, stored, problem):
    problem(submit(client, candidates="stacking"), 422, "needs labels")
    problem(client.post(f"{stored[0]}/ensembles/score", json={"rows": [{"a": 1}]}), 422, '"b"')
    problem(client.get(f"/v1/models/{'0' * 32}/ensembles"), 404, "model")


def test_the_catalogue_marks_the_families_that_need_labels(client):
    needs = {each["family"]: each["needs"] for each in client.get("/v1/detectors").json()["items"]}
    assert (needs["Stacking"]["labels"], needs["RotatedBagging"]["labels"]) == (True, False)


def test_the_upload_page_runs_a_combiner(client, page):
    page.goto(str(client.base_url))
    file = {"name": "rig.csv", "mimeType": "text/csv", "buffer": CSV}
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_label("Use of known").select_option("training_labels")
    page.get_by_label("Only these detectors").fill(json.dumps(STACK))
    page.get_by_label("Rows to train on").fill("200")
    page.get_by_role("button", name="Find the best detector").click()
    expect(page.get_by_text("used labels")).to_be_visible(timeout=60_000)

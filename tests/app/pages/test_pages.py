"""The pages, in Chromium."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import uoms
from benchmarks.rig.installation import Installation, finished
from tests.support.browser import HOSTILE, require_only_text, require_usable
from tests.support.ensembles import rig
from tests.support.invoices import IDS, invoices
from tests.support.metrics import counted, hours, office
from tests.support.metrics import log as metric_log
from tests.support.running import ENDLESS
from tests.support.tables import (
    FAULT,
    PLANTED,
    QUICK_ON_SERIES,
    as_csv,
    as_records,
    make_log,
    plant_table,
)
from tests.support.team import submit

TABLE = plant_table().rename(columns={"flow": HOSTILE}).replace("north", HOSTILE)
STACK = {"family": "Stacking", "params": {"members": ["ecod", "pca-all"], "n_estimators": 5}}
VOTE = {"family": "Voting", "params": {"members": ["knn-k10", "pca-all"]}}


def choose_file(page, content, name="plant.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def press(page, name, role="button"):
    """By keyboard."""
    page.get_by_role(role, name=name).first.press("Enter")


def downloaded(page, name):
    with page.expect_download() as waiting:
        page.get_by_role("button", name=name, exact=True).click()
    return waiting.value.path()


def column(page, number):
    cells = page.get_by_role("region", name="Candidates").locator(f"td:nth-child({number})")
    return [text.removesuffix("recommended") for text in cells.all_inner_texts()]


@pytest.fixture(params=["without keys", "with keys"])
def opened(request, page, tmp_path):
    """The first page of a new service, and a client that sees the same data."""
    with Installation(tmp_path) as installation:
        keyed = request.param == "with keys"
        key = installation.run("keys", "create").stdout.strip() if keyed else None
        client, _ = installation.serve()
        page.goto(str(client.base_url))
        if keyed:
            client.headers["Authorization"] = f"Bearer {key}"
            page.get_by_label("API key").fill("uoms_wrong")
            page.keyboard.press("Enter")
            expect(page.get_by_text("unknown or has been revoked")).to_be_visible()
            require_usable(page)
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        yield client
        page.goto("about:blank")


def test_from_a_file_to_a_deployment(page, opened):
    client = opened
    choose_file(page, as_csv(TABLE), f"{HOSTILE[:28]}.csv")
    expect(page.get_by_text("A table of 300 rows. Detectors will read 5 columns.")).to_be_visible()
    page.get_by_label("Use of heat").select_option("left out")
    expect(page.get_by_text("Detectors will read 4 columns.")).to_be_visible()
    require_only_text(page)
    require_usable(page)
    page.get_by_label("Candidates").select_option("fast")
    page.get_by_label("Share of anomalies").fill("4")
    press(page, "Find the best detector")

    expect(page.get_by_text("12 of 300 rows (4.0%)")).to_be_visible()
    (selection,) = client.get("/v1/selections").json()["items"]
    route = f"/v1/selections/{selection['id']}"
    assert selection["options"]["ignore"] == ["heat"]
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    worst = page.locator(".anomalies > li").first
    expect(worst).to_contain_text(f"Line {PLANTED[-1] + 2}")
    expect(worst.locator("li").first).to_contain_text(f"{HOSTILE} is ")
    press(page, "Show more")
    expect(page.locator(".anomalies > li")).to_have_count(12)
    require_only_text(page)
    require_usable(page)

    page.get_by_role("radio", name="Auto").press("ArrowRight")
    by_kemeny = client.get(f"{route}/ranking?aggregation=kemeny").json()["ranking"]
    assert column(page, 2) == [entry["name"] for entry in by_kemeny[:10]]
    press(page, "Injection")
    best = sorted((entry["metrics"]["injection"] for entry in by_kemeny), reverse=True)
    assert list(map(float, column(page, 5))) == pytest.approx(best[:10], abs=6e-4)
    assert downloaded(page, "Model").read_bytes() == client.get(f"{route}/artifact").content
    assert len(pd.read_csv(downloaded(page, "Scores"))) == 300

    press(page, "review a few rows", "link")
    asked = []
    for number, letter in zip((1, 2, 1), "anu", strict=True):
        expect(page.locator(".question h2")).to_contain_text("an anomaly?")
        expect(page.locator(".question")).to_have_attribute("aria-busy", "false")
        asked.append(int(re.search(r"\d+", page.locator(".question h2").inner_text())[0]) - 2)
        page.keyboard.press(letter)
        expect(page.get_by_role("status")).to_contain_text(f"{number} verdict")
    key_id = client.get("/v1/key").json()["id"]
    author = {"judged_by": {"id": key_id, "name": None}} if key_id else {}
    assert client.get(f"{route}/feedback").json()["verdicts"] == [
        {"row": asked[0], "is_anomaly": True} | author,
        {"row": asked[1], "is_anomaly": False} | author,
        {"row": asked[1], "is_anomaly": None} | author,
    ]
    expect(page.locator(".question h2")).to_contain_text(
        f"Line {asked[1] + 2} (id unit-{asked[1]:04}):"
    )
    leader = client.get(f"{route}/ranking").json()["ranking"][0]["name"]
    expect(page.locator(".leaders li").first).to_contain_text(leader)
    require_only_text(page)
    require_usable(page)

    press(page, "Back to the result", "link")
    page.get_by_label("Name", exact=True).fill("pumps")
    page.keyboard.press("Enter")
    press(page, "Keep its scores")
    expect(page.get_by_text("No score has been kept")).to_be_visible()
    shifted = as_records(TABLE.assign(pressure=TABLE["pressure"] + 500))
    client.post("/v1/deployments/pumps/score", json={"rows": shifted}).raise_for_status()
    page.reload()
    expect(page.get_by_text("Drift: it flags more")).to_be_visible()
    expect(page.locator(".js-plotly-plot")).to_have_count(1)
    require_usable(page)
    newer = {"name": "plant.csv", "mimeType": "text/csv", "buffer": as_csv(TABLE.head(200))}
    page.get_by_label("New data").set_input_files(newer)
    press(page, "Refit")
    press(page, "Promote version 2")
    press(page, "Roll back to version 1")
    expect(page.get_by_text("Version 1 is live.")).to_be_visible()
    expect(page.locator(".warnings")).to_contain_text("The refit that made version 2: ")
    require_usable(page)
    press(page, "Stop keeping scores")
    expect(page.get_by_text("drift is unknown")).to_be_visible()

    press(page, "Selections", "link")
    expect(page.get_by_role("link", name=HOSTILE[:28])).to_be_visible()
    require_usable(page)


def test_a_series_zooms_to_its_anomaly_in_the_time_of_the_data(page, client):
    log = make_log(6000).rename(columns={"pressure": HOSTILE})
    started = client.post(
        "/v1/selections", content=as_csv(log), params={"candidates": QUICK_ON_SERIES}
    )
    page.goto(f"{client.base_url}/#/selections/{started.json()['id']}")
    chart = page.locator(".figure[data-range]")
    whole = " ".join(str(time.value // 10**6) for time in log["time"].iloc[[0, -1]])
    expect(chart).to_have_attribute("data-range", whole)

    def drawn():
        return chart.evaluate("node => node.data.map(({x, y}) => ({x, y}))")

    score, first, *_, bars = drawn()
    assert len(score["x"]) < 3000
    assert max(first["y"]) == pytest.approx(log[HOSTILE].max())
    press(page, "in the chart")
    expect(chart).not_to_have_attribute("data-range", whole)
    _, first, *_, bars = drawn()
    times = pd.to_datetime(first["x"])
    assert np.allclose(first["y"], log.set_index("time")[HOSTILE][times[0] : times[-1]])
    fault = log["time"][FAULT]
    assert pd.to_datetime(bars["x"]).min() <= fault.iloc[-1]
    assert pd.to_datetime(bars["x"]).max() >= fault.iloc[0]

    before, box = chart.get_attribute("data-range"), chart.bounding_box()
    page.mouse.move(box["x"] + 400, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 700, box["y"] + 60, steps=5)
    page.mouse.up()
    expect(chart).not_to_have_attribute("data-range", before)
    ends = np.array([before.split(), chart.get_attribute("data-range").split()], float)
    assert ends[0, 0] < ends[1, 0] < ends[1, 1] < ends[0, 1]
    press(page, "Show all")
    expect(chart).to_have_attribute("data-range", whole)
    require_only_text(page)
    require_usable(page)

    press(page, "review a few rows", "link")
    expect(page.locator(".question .js-plotly-plot")).to_be_visible()
    page.keyboard.press("a")
    expect(page.get_by_role("status")).to_contain_text("1 verdict")
    (verdict,) = client.get(f"{started.headers['Location']}/feedback").json()["verdicts"]
    assert verdict.keys() == {"start", "end", "is_anomaly"}


def test_a_series_takes_its_own_options_and_shows_what_was_expected(page, client):
    times = hours(6)
    rates = office(times) + 30 * (np.arange(len(times)) >= 800)
    page.goto(str(client.base_url))
    choose_file(page, as_csv(metric_log(times, **{HOSTILE: counted(rates)})))
    page.get_by_label("Closed").fill("2025-01-15")
    page.get_by_label("Alarms to allow").fill("1/month")
    page.get_by_label("Only these detectors").fill("multiscale")
    press(page, "Find the best detector")
    expect(page.get_by_text("a counter, judged by its rate; a daily cycle")).to_be_visible()
    expect(page.get_by_text("change of level", exact=True)).to_be_visible()
    worst = page.locator(".anomalies > li").first
    expect(worst.locator(".reasons")).to_contain_text(re.compile("rises by .* a step"))
    worst.get_by_text("All values").click()
    expect(worst.get_by_text(re.compile("rises by .* where .* was expected"))).to_be_visible()
    expect(page.get_by_text("24 steps are closed")).to_be_attached()
    expect(page.get_by_text("to promise an alarm rate of 1/month")).to_be_attached()
    chart = page.locator(".figure[data-range]")
    _, actual, expected, _ = chart.evaluate("node => node.data.map(({y}) => Math.max(...y))")
    assert (actual, expected) == (pytest.approx(112, abs=3), pytest.approx(81, abs=3))
    require_only_text(page)
    require_usable(page)


def test_a_misread_file_is_corrected_and_a_discarded_one_is_not_kept(page, client):
    lines = [f"{i % 7},{i:03}\t{i * 3 % 11},{i * 7 % 1000:03}" for i in range(60)]
    page.goto(str(client.base_url))
    choose_file(page, b"only one line")
    expect(page.locator("main").get_by_role("alert")).to_be_visible()
    expect(page.get_by_role("button", name="Find the best")).to_be_disabled()
    press(page, "Choose another file")
    choose_file(page, "\n".join(["a\tb", *lines]).encode(), "discarded.txt")
    second = page.locator(".cells").first.locator("span").nth(1)
    for mark, value in (("point", "1001"), ("comma", "1.001")):
        page.get_by_label("Decimal mark").select_option(label=mark)
        expect(second).to_have_text(value)

    def names():
        return [each["name"] for each in client.get("/v1/datasets").json()["items"]]

    assert "discarded.txt" in names()
    with page.expect_response(lambda response: response.request.method == "DELETE"):
        press(page, "Choose another file")
    assert "discarded.txt" not in names()


def test_rows_are_shown_by_their_reasons_and_ids_on_the_pages_and_in_the_report(page, client):
    table = invoices().assign(vendor=np.where(np.arange(200) % 2, "a", "b"))
    table.loc[150, "invoice"] = HOSTILE
    page.goto(str(client.base_url))
    choose_file(page, as_csv(table))
    for name in IDS:
        page.get_by_label(f"Use of {name}").select_option("ID, names the row")
        expect(page.get_by_label(f"Which side of {name}")).to_have_count(0)
    expect(page.get_by_text(str(2**62 + 2), exact=True)).to_be_visible()
    page.get_by_label("Use of vendor").select_option("peers, to compare within")
    page.get_by_label("Only these detectors").fill("peer-groups")
    page.get_by_label("Share of anomalies").fill("1.5")
    press(page, "Find the best detector")

    def check_the_worst():
        worst = page.locator(".anomalies > li").first
        expect(worst).to_have_text(re.compile(r"^amount is 4,120\.25; "))
        expect(worst.locator(".where")).to_contain_text(f"entry_id {2**62 + 151}invoice {HOSTILE}")
        worst.get_by_text("All values").click()
        expect(worst.get_by_role("cell", name="4120.25")).to_be_visible()
        require_only_text(page)
        require_usable(page)

    check_the_worst()
    route = f"/v1/selections/{page.url.rpartition('/')[2]}"
    options = client.get(route).json()["options"]
    assert (options["id_columns"], options["peers"]) == (IDS, ["vendor"])
    report = downloaded(page, "Report")
    press(page, "review a few rows", "link")
    question = client.get(f"{route}/review").json()["rows"][0]
    expect(page.locator(".question h2")).to_contain_text(f"entry_id {question['ids']['entry_id']}")
    sentences = [each["sentence"] for each in question["reasons"]]
    expect(page.locator(".question .reasons li")).to_have_text(sentences)
    require_usable(page)
    page.goto(report.rename(report.with_suffix(".html")).as_uri())
    check_the_worst()


def test_progress_is_live_and_the_work_can_be_cancelled(page, client):
    identifier = submit(client, ["ecod", ENDLESS])
    page.goto(f"{client.base_url}/#/selections/{identifier}")
    expect(page.get_by_text("1 of 2 candidates")).to_be_visible()
    require_usable(page)
    press(page, "Cancel")
    expect(page.get_by_text("This selection was cancelled.")).to_be_visible()
    page.goto(f"{client.base_url}/#/selections/nothing")
    expect(page.get_by_text('There is no selection "nothing".')).to_be_visible()


def test_each_group_has_its_own_result(page, client):
    identifier = finished(client, submit(client, ["ecod", "knn-k10"], group_by="site"))["id"]
    page.goto(f"{client.base_url}/#/selections/{identifier}")
    press(page, "Zürich", "link")
    expect(page.get_by_role("heading", name="· Zürich")).to_be_visible()
    expect(page.get_by_text("Inside the ensemble")).to_have_count(0)


@pytest.mark.parametrize(
    "options",
    [
        {"candidates": json.dumps(STACK), "training_labels": "known"},
        {"candidates": json.dumps(VOTE), "ignore": "known", "pipeline": "row-wise"},
    ],
    ids=["a regression", "a vote behind a pipeline"],
)
def test_an_ensemble_shows_its_members_and_gives_their_scores(page, client, options):
    content = as_csv(rig().drop(columns="label").rename(columns={"a": HOSTILE}))
    started = client.post("/v1/selections", content=content, params={"train_rows": 200, **options})
    selection = finished(client, started.json()["id"])
    model = f"/v1/models/{selection['model_id']}/ensembles"
    (ensemble,) = client.get(model).json()["items"]

    def require_members_shown():
        table = page.get_by_role("region", name=f"Members of {ensemble['name']}")
        if len(ensemble["members"]) > 8:
            expect(table.locator("tbody tr")).to_have_count(8)
            press(page, "Show all 10 members")
        expect(table.locator("tbody tr")).to_have_count(len(ensemble["members"]))
        for row, member in zip(table.locator("tbody tr").all(), ensemble["members"], strict=True):
            name, family, *numbers, features = row.locator("td").all_inner_texts()
            assert (name, family) == (member["name"], member["family"])
            assert features == ", ".join(member["features"])
            expected = [member[key] for key in ("threshold", "weight") if member[key] is not None]
            assert list(map(float, numbers)) == pytest.approx(expected, rel=1e-3)
        expect(table).to_contain_text(HOSTILE)
        require_only_text(page)

    page.goto(f"{client.base_url}/#/selections/{selection['id']}")
    require_members_shown()
    require_usable(page)
    saved = pd.read_csv(downloaded(page, "Download the members' scores"))
    scored = client.post(f"{model}/score", content=content).content
    pd.testing.assert_frame_equal(saved, pd.read_csv(io.BytesIO(scored)))
    page.goto(f"{client.base_url}/v1/selections/{selection['id']}/report")
    require_members_shown()
    expect(page.get_by_text("Download the members' scores")).to_have_count(0)


@pytest.mark.parametrize("kind", ["table", "series"])
def test_the_report_is_one_file_that_needs_nothing_else(page, tmp_path, kind):
    data = TABLE if kind == "table" else make_log().rename(columns={"pressure": HOSTILE})
    result = uoms.select(data, candidates=["pca-all", "knn-k10", "ecod"], contamination=0.02)
    result.save(tmp_path / "out")
    report = tmp_path / "out" / "report.html"
    assert HOSTILE not in report.read_text()
    page.goto(report.rename(tmp_path / "alone.html").as_uri())
    expect(page.locator(".js-plotly-plot")).to_have_count(3)
    assert column(page, 2) == list(result.ranking["name"])
    if kind == "series":
        whole = (chart := page.locator(".figure[data-range]")).get_attribute("data-range")
        press(page, "in the chart")
        expect(chart).not_to_have_attribute("data-range", whole)
    require_only_text(page)
    require_usable(page)


def test_the_served_report_and_the_api_page_run_under_their_policies(page, client, done):
    for route, shown in (
        (f"/v1/selections/{done['id']}/report", ".js-plotly-plot"),
        ("/docs", ".opblock"),
        ("/", ".drop"),
    ):
        policy = page.goto(f"{client.base_url}{route}").headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert not re.search("unsafe|http|\\*", policy)
        expect(page.locator(shown).first).to_be_visible()


def test_a_clean_table_lists_its_oddest_rows_and_the_slider_saves_a_model(page, tmp_path):
    clean = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=list("abc"))
    with Installation(tmp_path) as installation:
        client, _ = installation.serve()
        started = client.post("/v1/selections?candidates=stacker,ecod", content=as_csv(clean))
        page.goto(f"{client.base_url}/#/selections/{finished(client, started.json()['id'])['id']}")
        expect(page.get_by_text("Nothing stands out").first).to_be_visible()
        expect(page.locator(".anomalies > li")).to_have_count(6)
        for _ in range(3):
            press(page, "Threshold", "slider")
            page.keyboard.press("ArrowLeft")
        expect(page.locator(".tally")).to_contain_text("3 of 400 flagged")
        expect(page.locator(".border > li")).to_have_count(2)
        press(page, "Save a model with this threshold")
        saved = downloaded(page, "Download the new model")
        assert uoms.load(saved).predict(clean).sum() == 3
        require_usable(page)
        page.goto("about:blank")

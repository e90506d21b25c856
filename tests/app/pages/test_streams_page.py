"""A deployment's streams, in Chromium."""

import functools
import re
from urllib.parse import quote

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.rig.servers import eventually
from tests.support.browser import HOSTILE, require_only_text, require_usable
from tests.support.running import serving
from tests.support.streams import CAUSAL, LEARNED, LOGS, Deployed, model_file, pump, with_fault
from tests.support.tables import as_csv

NAME = "<img src=x onerror=alert(1)> 100% #1?a=b&c+d \\ é"
LOG = pump(3000)
CALM = LOG[LEARNED:].reset_index(drop=True)
FAULTY = with_fault(CALM, slice(200, 220))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("streams")) as (client, _):
        yield client


@pytest.fixture(scope="module")
def files(select):
    return functools.cache(functools.partial(model_file, select))


@pytest.fixture
def pumps(client, files):
    return Deployed.of(client, files("causal"))


def visit(page, deployed, rest="/streams"):
    page.goto(f"{deployed.client.base_url}/#/deployments/{deployed.name}{rest}")


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def names(page):
    return page.get_by_role("rowheader")


def written(time):
    return time.strftime("%Y-%m-%d %H:%M:%S")


def chart(page, expression):
    page.wait_for_selector(".js-plotly-plot .annotation")
    return page.locator(".js-plotly-plot").evaluate(f"({{ data, layout }}) => {expression}")


def drawn_until(page):
    return chart(page, "data[0].x.at(-1)")


def is_drawn_until(page, time):
    return eventually(lambda: pd.Timestamp(drawn_until(page)) == time)


def test_the_streams_appear_by_themselves_with_the_worst_first(page, pumps):
    visit(page, pumps, "")
    expect(page.get_by_text("No machine sends it rows yet.")).to_be_visible()
    page.get_by_role("link", name="Watch the streams").click()
    expect(page.locator("pre")).to_contain_text(f"{pumps.url}/streams/pump-1/rows")
    require_usable(page)

    pumps.feed(CALM[:100], "a")
    pumps.feed(CALM[:1], "new")
    pumps.feed(CALM[:100], "quiet")
    pumps("PATCH", "/streams/quiet", {"alarms": {"silent_after": "1s"}})
    pumps.feed(FAULTY[:210], "z")
    pumps("POST", "/streams/a/mute", {"duration": "1h"})
    expect(page).to_have_title(re.compile("1 alarm.*1 silent"))
    expect(names(page)).to_have_text(["z", "quiet", "new", "a"])
    expect(page.locator("tbody .status")).to_contain_text(["Alarm", "Silent", "Warming", "Normal"])
    expect(page.locator("tbody tr").last).to_contain_text("muted")
    # The browser is in Tokyo.
    expect(page.locator("tbody tr").first).to_contain_text(written(CALM["time"][209]))
    require_usable(page)

    button(page, "1 Silent").click()
    expect(names(page)).to_have_text(["quiet"])
    page.get_by_label("Kind").select_option("Anomaly")
    expect(page.locator(".incidents > li")).to_have_count(1)
    page.locator(".incidents").get_by_role("link", name="z").click()
    expect(page.get_by_role("heading", name="Anomaly from")).to_be_visible()
    visit(page, pumps, "")
    expect(page.locator(".counts > span")).to_have_count(4)


def test_a_refresh_keeps_the_focus_and_what_was_typed(page, pumps):
    for name in "ab":
        pumps.feed(FAULTY[:190], name)
    visit(page, pumps)
    settings = page.get_by_role("form", name="Alarm settings")
    settings.get_by_label("Close after quiet for").fill("soo")
    (link := page.get_by_role("link", name="b", exact=True)).focus()
    pumps("PATCH", "", {"alarms": {"min_duration": 2}})
    pumps.feed(FAULTY[190:210], "b")
    expect(names(page)).to_have_text(["b", "a"])
    expect(link.first).to_be_focused()
    expect(settings.get_by_label("Open after flags for")).to_have_value("2")
    expect(settings.get_by_label("Close after quiet for")).to_have_value("soo")

    button(settings, "Save").click()
    expect(settings.get_by_role("alert")).to_contain_text("“Close after quiet for”")
    settings.get_by_label("Close after quiet for").fill("1h")
    button(settings, "Save").click()
    expect(settings.get_by_text("Saved.")).to_be_visible()
    expect(settings.get_by_role("alert")).to_be_empty()
    assert pumps("GET")["alarms"] == {"min_duration": 2, "close_after": "1h", "silent_after": None}


def test_the_page_outlasts_an_outage_and_stops_asking_once_it_is_left(page, pumps):
    pumps.feed(FAULTY[:190])
    # A screen whose clock is years out still tells a reading's age.
    page.clock.install(time="2001-01-01")
    visit(page, pumps)
    page.clock.set_system_time("2099-01-01")
    page.route("**/v1/**", lambda route: route.fulfill(status=503))
    expect(page.get_by_text("This view is stale")).to_be_visible()
    expect(page).to_have_title(re.compile("^Stale"))
    expect(names(page)).to_have_text(["a"])
    pumps.feed(FAULTY[190:210])
    page.unroute("**/v1/**")
    expect(button(page, "1 Alarm")).to_be_visible()
    expect(page.get_by_text("This view is stale")).to_be_hidden()
    expect(page.get_by_role("cell", name=re.compile(r"^\d+ (s|min).* ago"))).to_be_visible()

    page.get_by_role("link", name="Patterns").click()
    expect(page.get_by_role("heading", name="Streams of")).to_be_hidden()
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.clock.run_for("05:00")
    page.evaluate("fetch('v1/sources')")
    assert [url for url in asked if pumps.name in url] == []


def test_more_streams_than_one_answer_holds_are_counted_and_found(page, pumps):
    pumps.feed(FAULTY[:210], "oldest")
    for number in range(1001):
        pumps("POST", "/streams", {"name": f"pump {number}"})
    visit(page, pumps)
    expect(button(page, "1,001 Warming up")).to_be_visible()
    expect(names(page)).to_have_count(25)
    expect(names(page)).to_contain_text(["oldest", "pump 0", "pump 1", "pump 2"])
    button(page, "Show more streams").click()
    expect(names(page)).to_have_count(50)
    page.get_by_label("Find by name").fill("PUMP 100")
    expect(names(page)).to_have_text(["pump 100", "pump 1000"])
    page.goto("about:blank")


def test_a_stream_is_drawn_live_and_around_an_incident_with_its_names_as_text(page, client, select):
    def renamed(log):
        return log.rename(columns={"pressure": HOSTILE})

    model = select(renamed(LOG[:LEARNED]), candidates=CAUSAL, causal=True).model.read_bytes()
    pumps, stream, times = Deployed.of(client, model), quote(NAME, safe=""), CALM["time"]
    pumps.feed(renamed(FAULTY[:900]), stream)
    [incident] = pumps.incidents()
    visit(page, pumps)
    require_only_text(page)
    names(page).get_by_role("link", name=NAME).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    is_drawn_until(page, times[899])
    expect(page.locator(".annotation").nth(1)).to_contain_text(HOSTILE[:30])
    pumps.feed(renamed(FAULTY[900:910]), stream)
    is_drawn_until(page, times[909])

    box = page.locator(".js-plotly-plot").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 70)
    page.mouse.down()
    page.mouse.move(box["x"] + 600, box["y"] + 70, steps=3)
    page.mouse.up()
    expect(page.get_by_role("heading", name="Zoomed in")).to_be_visible()
    zoom = chart(page, "layout.xaxis.range")
    pumps.feed(renamed(FAULTY[910:920]), stream)
    expect(page.get_by_text("920 rows so far")).to_be_visible()
    assert chart(page, "layout.xaxis.range") == zoom
    page.mouse.dblclick(box["x"] + 300, box["y"] + 70, delay=20)
    is_drawn_until(page, times[919])

    page.get_by_role("button", name="Show its rows").click()
    end = pd.Timestamp(incident["end_time"]) + pd.Timedelta("100min")
    is_drawn_until(page, end)
    page.reload()
    is_drawn_until(page, end)
    shaded = chart(page, "data.find((each) => each.name === 'anomaly').x[0]")
    assert pd.Timestamp(shaded) == pd.Timestamp(incident["start_time"])
    assert chart(page, "data.find((each) => each.name === 'flags').x.length") >= 20
    page.get_by_text("Choose among 4 sensors").click()
    page.get_by_label("heat", exact=True).uncheck()
    expect(page.locator(".annotation")).to_have_count(4)
    require_only_text(page)
    require_usable(page)
    button(page, "Back to live").click()
    is_drawn_until(page, times[919])

    button(page, "Delete").click()
    expect(page.get_by_text("No stream yet")).to_be_visible()


@pytest.mark.parametrize("kind", ["numbered", "no times"])
def test_times_that_are_numbers_stay_numbers(page, client, files, kind):
    pumps = Deployed.of(client, files(kind))
    last = pumps.feed(LOGS[kind]()[1])["timestamps"][-1]
    first = pumps.incidents()[0]
    visit(page, pumps, "/streams/a")
    assert (drawn_until(page), chart(page, "layout.xaxis.type")) == (last, "linear")
    page.get_by_role("button", name="Show its rows").last.click()
    eventually(lambda: first["end_time"] < drawn_until(page) < last)
    assert chart(page, "data[0].x[0]") < first["start_time"]


def test_verdicts_are_kept_and_older_incidents_come_on_demand(page, pumps):
    rows = [start + step for start in range(100, 1400, 120) for step in range(5)]
    pumps.feed(with_fault(CALM, rows))
    known = pumps.incidents()
    visit(page, pumps)
    entries = page.locator(".incidents > li")
    expect(entries).to_have_count(8)
    button(page, "Show older incidents").click()
    expect(entries).to_have_count(len(known))
    expect(entries.last).to_contain_text(known[0]["reasons"][0]["sentence"])
    for label, verdict in [("Real", True), ("False alarm", False)]:
        button(entries.last, label).press("Enter")
        expect(entries.last.get_by_role("button", pressed=True)).to_contain_text(label)
        expect(button(entries.last, label)).to_be_focused()
        assert [each["is_anomaly"] for each in pumps.incidents()[:2]] == [verdict, None]
    button(entries.last, "False alarm").press("Enter")
    expect(entries.last.get_by_role("button", pressed=True)).to_have_count(0)
    assert pumps.incidents()[0]["is_anomaly"] is None


def test_a_stream_is_muted_set_and_given_a_new_normal(page, pumps):
    changed = with_fault(CALM, slice(900, None))
    pumps("PATCH", "", {"alarms": {"close_after": "20min"}})
    pumps.feed(changed[:910])
    visit(page, pumps, "/streams/a")
    page.get_by_label("From now, for").select_option("1 week")
    button(page, "Mute").click()
    expect(page.get_by_text("It is muted until")).to_be_visible()
    until = pd.Timestamp(pumps("GET", "/streams/a")["muted_until"])
    assert (until - pd.Timestamp.now("UTC")).round("D").days == 7
    button(page, "Unmute").click()
    expect(page.get_by_text("It is not muted.")).to_be_visible()

    expect(page.get_by_label("Close after quiet for")).to_have_attribute("placeholder", "20min")
    page.get_by_label("Silent after").fill("never")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved.")).to_be_visible()
    assert pumps("GET", "/streams/a")["alarms"]["silent_after"] == "never"

    button(page, "Accept as the new normal").click()
    expect(page.get_by_text("steps since the change")).to_be_visible()
    pumps.feed(changed[910:1000])
    button(page, "Accept as the new normal").click()
    expect(page.get_by_text("a model of its own")).to_be_visible()
    expect(page.get_by_text("succeeded.")).to_be_visible()
    expect(page.get_by_text("No incident is open.")).to_be_visible()
    button(page, "Return to the deployment's model").click()
    expect(page.get_by_text("scored by the deployment's live model")).to_be_visible()


def test_a_replay_gives_the_rate_and_the_leads(page, pumps):
    visit(page, pumps)
    form, figures = page.get_by_role("form", name="Replay"), page.locator(".replayed .big")
    file = {"name": "log.csv", "mimeType": "text/csv", "buffer": as_csv(FAULTY)}
    form.get_by_label("A past log").set_input_files(file)
    button(form, "Replay").click()
    expect(figures).to_have_text(["1", "6.72", re.compile("%")])
    times = [written(CALM["time"][row]) for row in (230, 1400, 1410)]
    form.get_by_label("Known failures").fill("{}\n{}, {}".format(*times))
    button(form, "Replay").click()
    expect(figures).to_contain_text(["1", "6.72", "%", "1 of 2", "0", "30 min"])
    expect(page.get_by_role("cell", name="30 min before")).to_be_visible()
    expect(page.get_by_role("cell", name="missed")).to_be_visible()
    require_usable(page)
    form.get_by_label("Open after flags for").fill("3h")
    button(form, "Replay").click()
    expect(page.get_by_text("The replay raised 0 incidents.")).to_be_visible()
    form.get_by_label("Their time zone").fill("Europe/Berlin")
    button(form, "Replay").click()
    expect(form.get_by_label("Time zone of the log")).to_be_focused()
    form.get_by_label("Time zone of the log").fill("Europe/Berlin")
    form.get_by_label("Known failures").fill("last spring")
    button(form, "Replay").click()
    expect(form.get_by_role("alert")).to_contain_text("In the events")

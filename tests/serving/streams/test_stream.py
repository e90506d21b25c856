"""`uoms.Stream` and `Model.replay`."""

import time

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support import metrics
from tests.support.streams import LEARNED, as_json_rows, cut, pump, quietly, with_fault

CALM = pump(3000)[LEARNED:].reset_index(drop=True)


@pytest.fixture
def model(trained):
    return trained("causal")[0]


@pytest.fixture
def clock(monkeypatch):
    """Gives a function that lets minutes pass."""
    now = [time.time()]
    monkeypatch.setattr("uoms._library.stream.time", type("Clock", (), {"time": lambda: now[0]}))
    return lambda minutes: now.append(now.pop() + 60 * minutes)


def kinds(stream):
    return [(each["kind"], each["status"]) for each in stream.incidents]


def test_a_stuck_sensor_is_one_incident_and_hides_no_other(model):
    log = with_fault(CALM, slice(300, 310))
    log.loc[100:500, "heat"] = 70.0
    stream = model.stream()
    for piece in cut(log[:700]):
        stream.feed(piece)
    stuck, anomaly = stream.incidents
    assert kinds(stream) == [("stuck", "closed"), ("anomaly", "closed")]
    assert [each["sentence"] for each in stuck["reasons"]] == ["heat is stuck"]
    assert stuck["end_time"] == CALM["time"][500].isoformat()
    assert anomaly["drivers"][0]["column"] == "pressure"


def test_silence_is_an_incident_unless_it_is_a_habit(model, clock):
    stream, statuses = model.stream(), []
    for start in range(0, 300, 60):
        stream.feed(CALM[start : start + 60])
        clock(60)
        statuses.append(stream.status)
    assert statuses == ["silent", "silent", "normal", "normal", "normal"]
    clock(121)
    assert kinds(stream) == [("silent", "closed")] * 2 + [("silent", "open")]


def test_a_mute_ends_by_itself(model, clock):
    stream, log = model.stream(), with_fault(CALM, slice(200, None))
    stream.mute("1h")
    assert stream.feed(log[:220])["is_anomaly"].any()
    clock(65)
    assert stream.incidents == []
    stream.feed(log[220:221])
    assert stream.incidents[0]["start_time"] == log["time"][220].isoformat()


def test_closed_dates_are_no_silence(trained, clock):
    model, log = trained("metric")
    stream = model.stream(silent_after=3)
    stream.feed(log[log["time"] < "2025-02-26"])
    clock(26 * 60)
    assert stream.status == "normal"
    clock(3 * 60)
    assert stream.status == "silent"
    for day, silences in (("2025-02-26", 0), ("2025-02-27", 1)):
        found = quietly(model.replay, log[log["time"].dt.floor("D") != day]).details
        assert found["counts"].get("silent", 0) == silences


def test_a_further_row_for_the_newest_time_conflicts_unless_times_repeated(trained, model):
    again = CALM[9:10].assign(flow=1.0)
    (stream := model.stream()).feed(CALM[:10])
    with pytest.warns(UserWarning, match="conflict"):
        assert stream.feed(again).empty
    (stream := trained("repeated times")[0].stream()).feed(CALM[:10])
    assert len(stream.feed(again)) == 1
    twice = CALM.loc[[10, 10]]
    pd.testing.assert_frame_equal(stream.feed(twice), answer := stream.feed(twice))
    assert (len(answer), len(stream.feed(CALM[11:12]))) == (2, 1)


def test_a_saved_stream_goes_on_with_its_incident_and_verdict(model, tmp_path):
    log, stream = with_fault(CALM, slice(200, 230)), model.stream(close_after="40min")
    stream.feed(log[:210])
    stream.feedback(1, is_anomaly=True)
    stream.save(tmp_path / "new/pump.stream")
    loaded = uoms.load_stream(tmp_path / "new/pump.stream")
    pd.testing.assert_frame_equal(loaded.feed(log[205:400]), stream.feed(log[205:400]))
    assert loaded.incidents == stream.incidents
    assert [(each["status"], each["is_anomaly"]) for each in loaded.incidents] == [("closed", True)]
    model.save(tmp_path / "model.uoms")
    for wrong in (tmp_path / "model.uoms", (tmp_path / "new/pump.stream").read_bytes()[:-99]):
        with pytest.raises(uoms.InputError, match="not a saved stream"):
            uoms.load_stream(wrong)


def test_the_history_is_bounded(model, monkeypatch):
    monkeypatch.setattr("uoms._library.stream.HISTORY_ROWS", 200)
    stream = model.stream()
    answers = [stream.feed(CALM[start : start + 50]) for start in range(0, 1000, 50)]
    pd.testing.assert_frame_equal(stream.feed(CALM[800:850]), answers[16])
    with pytest.warns(UserWarning, match="50 rows were not taken .late"):
        stream.feed(CALM[750:800])


def test_an_accepted_level_keeps_the_daily_cycle_of_the_earlier_rows(select):
    times = metrics.hours(9, tz="Europe/Rome")
    load = metrics.daily(times) + 15 * (np.arange(len(times)) >= 1200)
    log = metrics.log([each.isoformat() for each in times], load=load)
    stream = uoms.load(
        select(log[:600], candidates="multiscale-causal", causal=True).model
    ).stream()
    stream.feed(log[600:1240])
    assert stream.status == "alarm"
    assert stream.accept() is stream.model
    assert not stream.feed(log[1240:1500])["is_anomaly"].any()
    assert kinds(stream) == [("anomaly", "closed")]
    # A value that is usual by day, at night.
    assert times[1506].hour == 18
    assert stream.feed(with_fault(log, [1506], "load", 25)[1500:1507])["is_anomaly"].iloc[-1]


@pytest.mark.parametrize("kind", ["long", "no times"])
def test_a_change_is_accepted_in_any_layout(trained, kind):
    log = with_fault(CALM, slice(900, None))
    pieces = [log[:1000], log[1000:1400]]
    if kind == "long":
        pieces = [each.melt("time", var_name="sensor") for each in pieces]
    else:
        pieces = [each.drop(columns="time") for each in pieces]
    stream = trained(kind)[0].stream()
    stream.feed(pieces[0])
    stream.accept()
    scores = stream.feed(pieces[1])
    assert (scores["score"].notna().all(), scores["is_anomaly"].any()) == (True, False)


def test_an_accepted_model_reads_units_and_quality_as_the_first_did(select):
    def exported(rows, bad=()):
        flow = rows["flow"].mask(rows.index.isin(bad), 9999).map("{:.4f} bar".format)
        quality = np.where(rows.index.isin(bad), "Bad", "Good")
        return rows.assign(flow=flow, flow_quality=quality)

    first = exported(pump(3000)[:LEARNED], bad=[50])
    model = uoms.load(select(first, candidates="pca-all", causal=True).model)
    stream = model.stream()
    quietly(stream.feed, exported(CALM[:800], bad=[100]))
    refitted = stream.accept()
    before, after = (each._model.manifest.reading for each in (model, refitted))
    assert after.column_units == before.column_units == {"flow": "bar"}
    assert after.quality_columns == before.quality_columns
    rows = exported(CALM[800:900], bad=[850])
    assert not quietly(refitted.score, rows)["is_anomaly"][850]
    assert quietly(refitted.score, rows.assign(flow_quality="Good"))["is_anomaly"][850]


def test_a_replay_says_how_early_each_failure_was_warned_of(model, tmp_path):
    log = with_fault(CALM, np.r_[200:210, 900:905]).drop(range(1200, 1230))
    failures = [CALM["time"][245], CALM["time"][600], pd.Timestamp("2020-01-01")]
    pd.DataFrame({"start": failures}).to_csv(tmp_path / "failures.csv", index=False)
    with pytest.warns(UserWarning, match="1 of the events lie outside"):
        found = model.replay(as_json_rows(log), str(tmp_path / "failures.csv"), window="1h")
    assert found.incidents["kind"].tolist() == ["anomaly", "anomaly", "silent"]
    assert found.incidents["explained"].tolist() == [True, False, None]
    assert found.incidents["alert_time"][2] == CALM["time"][1199 + 10]
    np.testing.assert_array_equal(found.events["lead"], [45 * 60, np.nan])
    assert (found.details["events_found"], found.details["false_incidents"]) == (1, 1)
    assert model.replay(CALM).incidents.empty


def test_a_replays_alerts_are_as_late_as_the_model_looks_ahead(trained):
    model, log = trained("looking ahead")[0], with_fault(CALM, slice(500, 510))
    first = model.replay(log).incidents.iloc[0]
    assert first["alert_time"] - first["start_time"] == pd.Timedelta(minutes=model.look_ahead)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.stream(min_duration=0), "min_duration"),
        (lambda model: model.stream(close_after=2.5), "whole number of rows"),
        (lambda model: model.stream(silent_after="sometimes"), "silent_after"),
        (lambda model: model.stream().mute(5), "such as 30min"),
        (lambda model: model.stream().feedback(1, True), "no incident 1"),
        (lambda model: model.stream().accept(), "has kept 0 steps"),
        (lambda model: model.stream().accept("noon-ish"), '"since" cannot be'),
        (lambda model: model.replay(CALM[:3]), "None of the log's rows got a score"),
        (lambda model: model.replay(CALM, windows="1h"), 'Did you mean "window"'),
    ],
)
def test_bad_input_gets_a_clear_error(model, call, message):
    with pytest.raises(uoms.InputError, match=message):
        call(model)

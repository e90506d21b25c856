"""Trends, counters, cycles and clock changes raise no alarm, and a fault among them does."""

import numpy as np
import pandas as pd
import pytest

from tests.support.metrics import FEW, WEEK, counted, daily, hours, log, machine, office
from tests.support.running import score
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.selection.options.schema import parse_options
from uoms.selection.results.anomalies import list_anomalies
from uoms.selection.results.lines import draw_lines
from uoms.table_io.read import read_table

TIMES, UPLOADED, FAULT = hours(8), 6 * WEEK, slice(800, 804)
STEPS = np.arange(len(TIMES))


def with_fault(values, size=15):
    return values + size * np.isin(STEPS, STEPS[FAULT])


SHAPES = {
    "rising": (with_fault(daily(TIMES) + 0.4 * STEPS), ["trend", "daily"]),
    "falling": (with_fault(daily(TIMES) - 0.05 * STEPS), ["trend", "daily"]),
    "growing": (with_fault(daily(TIMES)) * 1.002**STEPS, ["trend", "daily"]),
    "counter": (counted(with_fault(daily(TIMES))), ["counter", "daily"]),
    "wrapping": (counted(with_fault(daily(TIMES)), 2**14), ["counter", "daily"]),
    "counter of a trend": (
        counted(with_fault(daily(TIMES) + 0.1 * STEPS)),
        ["counter", "trend", "daily"],
    ),
    "office": (with_fault(office(TIMES)), ["daily", "weekly"]),
}


def spans_of(workspace):
    return sorted(list_anomalies(workspace, workspace, 0, None)[0], key=lambda span: span.start)


def scored(workspace, frame):
    model = unpack(workspace.model)
    return model.score(read_table(frame, expected=model.expected))


@pytest.mark.parametrize("name", SHAPES)
def test_the_fault_alone_is_flagged_and_the_next_weeks_are_quiet(select, name):
    values, shapes = SHAPES[name]
    whole = log(TIMES, value=values)
    done = select(whole[:UPLOADED], candidates=FEW)
    assert [each.shapes for each in done.ranking.read().baselines] == [shapes]
    (span,) = spans_of(done)
    assert FAULT.start - 12 <= span.start <= FAULT.start < FAULT.stop - 1 <= span.end < 816
    (expectation,) = span.expectations
    assert expectation.actual > expectation.expected + 8
    assert not scored(done, whole[UPLOADED:]).frame["is_anomaly"].any()
    untimed = scored(done, whole[UPLOADED:].drop(columns="time"))
    assert untimed.frame["score"].notna().all()
    assert not untimed.frame["is_anomaly"].any()
    assert any("Without times" in warning for warning in untimed.warnings)


@pytest.mark.parametrize("name", ["rising", "wrapping"])
def test_pieces_that_overlap_by_the_stated_reach_score_as_the_whole(select, name):
    whole = log(TIMES, value=SHAPES[name][0])
    model = unpack(select(whole[:UPLOADED], candidates=FEW).model)
    back, ahead = model.manifest.look_back, model.manifest.look_ahead
    piece = score(model, whole[1000 - back : 1010 + ahead])["score"][back : back + 10]
    np.testing.assert_allclose(piece, score(model, whole)["score"][1000:1010], rtol=1e-7)


def test_a_quiet_wednesday_is_flagged_unless_it_is_closed(select):
    values, wednesday = office(TIMES), TIMES.normalize() == "2025-02-12"
    values[wednesday] = values[120:144]
    frame = log(TIMES, value=values)
    (span,) = spans_of(select(frame, candidates=FEW))
    assert span.peak_time.date().isoformat() == "2025-02-12"
    closed = select(frame, candidates=FEW, closed="2025-02-12")
    assert spans_of(closed) == []
    assert closed.scores.read()["score"].isna().tolist() == wednesday.tolist()


@pytest.mark.parametrize("written", ["utc", "offsets", "local"])
def test_a_clock_change_in_new_rows_raises_no_alarm(select, written):
    local = hours(8, "2025-02-10", tz="Europe/Rome")
    times = {
        "utc": local.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"),
        "offsets": local.map(pd.Timestamp.isoformat),
        "local": local.tz_localize(None),
    }[written]
    whole, zone = log(times, value=office(local)), "Europe/Rome" if written == "utc" else None
    done = select(whole[:UPLOADED], candidates=FEW, timezone=zone)
    assert not scored(done, whole[UPLOADED:]).frame["is_anomaly"].any()
    if zone:
        unzoned = select(whole[:UPLOADED], candidates=FEW)
        assert scored(unzoned, whole[UPLOADED:]).frame["is_anomaly"].any()


@pytest.mark.parametrize("train_rows", [None, 600])
def test_a_leak_that_starts_later_is_not_learned_away(select, train_rows):
    frame = log(TIMES, value=daily(TIMES) - 0.05 * np.maximum(STEPS - 800, 0))
    done = select(frame, candidates=FEW, train_rows=train_rows)
    flags = done.scores.read()["is_anomaly"]
    assert (flags[:750].mean(), flags[1000:].mean()) == (0, 1)
    assert {span.kind for span in spans_of(done)} == {"anomaly"}


@pytest.mark.parametrize("train_rows", [None, 600])
@pytest.mark.parametrize("others", [0, 4])
def test_a_lasting_step_is_one_named_span_and_a_later_fault_is_another(select, others, train_rows):
    values = daily(TIMES) + 12 * (STEPS >= 900)
    values[1150:1154] -= 24
    frame = log(TIMES, value=values, **{f"s{i}": daily(TIMES, i + 1) for i in range(others)})
    done = select(frame, candidates=FEW, train_rows=train_rows)
    step, fault = spans_of(done)
    assert (step.kind, step.sensor, step.start) == ("level_change", "value", 900)
    assert step.end > len(TIMES) - 5
    assert (fault.kind, 1135 <= fault.row <= 1165) == ("anomaly", True)
    assert done.scores.read()["is_anomaly"][900:].mean() > 0.9
    assert "The level of value changes at row 900" in " ".join(done.ranking.read().warnings)


def test_drift_is_said_and_not_flagged(select):
    frame = machine(6000)
    frame["heat"] += 12 * np.sqrt(np.arange(6000) / 6000)
    later = scored(select(frame[:2000], candidates=FEW), frame[2000:])
    assert later.frame["is_anomaly"].mean() < 0.01
    assert any("still drifting" in each and "heat (up)" in each for each in later.warnings)


def test_rare_counts_are_quiet_and_a_burst_is_not(select):
    counts = np.random.default_rng(0).poisson(0.04, len(TIMES))
    assert spans_of(select(log(TIMES, errors=counts), candidates=FEW)) == []
    counts[900] = 9
    assert [span.row for span in spans_of(select(log(TIMES, errors=counts), candidates=FEW))] == [
        900
    ]


@pytest.mark.parametrize("values", [3.7 * STEPS, np.sin(2 * np.pi * STEPS / 24) - STEPS / 100])
def test_a_metric_with_no_noise_at_all_gets_a_model(select, values):
    done = select(log(TIMES, value=values)[:UPLOADED], candidates=FEW)
    assert spans_of(done) == []
    flags = scored(done, log(TIMES, value=with_fault(values, 1))).frame["is_anomaly"]
    assert (flags[FAULT].all(), flags[UPLOADED:].any()) == (True, False)


def test_a_metric_that_is_flat_after_training_gets_a_model(select):
    counts = np.random.default_rng(0).poisson(0.3, len(TIMES)) * (STEPS < 600)
    done = select(log(TIMES, errors=counts), candidates=FEW, train_rows=600)
    assert spans_of(done) == []
    assert scored(done, log(TIMES, errors=20 * (STEPS == 50))[:100]).frame["is_anomaly"][50]


@pytest.mark.parametrize(
    ("options", "shapes"),
    [
        ({"baseline": "none"}, []),
        ({"baseline": "no-trend,no-drift,no-daily,no-weekly"}, []),
        ({"baseline": "trend"}, ["trend"]),
        ({"period": 0}, ["trend"]),
        ({"method": "classic", "contamination": 0.01}, []),
        ({"method": "classic", "contamination": 0.01, "baseline": "all"}, ["trend", "daily"]),
    ],
)
def test_each_shape_can_be_turned_off(select, options, shapes):
    done = select(log(TIMES, value=SHAPES["rising"][0]), candidates=["pca-all"], **options)
    assert [shape for each in done.ranking.read().baselines for shape in each.shapes] == shapes


@pytest.mark.parametrize("words", ["trends", "none,trend"])
def test_a_wrong_baseline_is_refused(words):
    with pytest.raises(InputError, match="baseline"):
        parse_options({"baseline": words})


def test_a_counter_is_drawn_as_its_rate_beside_the_expected_one(select):
    done = select(
        log(TIMES, total=SHAPES["counter"][0], plain=daily(TIMES)[::-1] % 1), candidates=FEW
    )
    total, plain = draw_lines(done, done, ["total", "plain"]).sensors
    assert (total.rate, plain.rate, plain.expected) == (True, False, None)
    assert 75 < min(total.y) < max(total.y) < 140
    assert np.ptp(total.expected.y) == pytest.approx(40, abs=3)

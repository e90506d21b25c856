import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support.streams import quietly
from tests.support.tables import as_csv, as_records, make_log
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import survey_table
from uoms.table_io.read import read_table

LOG = make_log(200)[["time", "flow", "heat"]].round({"flow": 4, "heat": 4})
IS_BAD = LOG.index.isin([50, 120])
FAILED = LOG.assign(flow=LOG["flow"].mask(IS_BAD, 999))
CODES = {
    "words": ("quality", "Good", "BadCommFailure"),
    "OPC DA": ("quality", 192, 0),
    "OPC DA's substatus": ("status", 192, 24),
    "OPC UA": ("StatusCode", 0, 0x80310000),
    "hexadecimal": ("StatusCode", "0x00000000", "0x80310000"),
    "a status": ("qc", "Good", "Comm Fail"),
    "zero is good": ("quality", 0, 1),
    "per cent": ("quality", 100, 0),
    "a flag": ("quality", True, False),
}


def surveyed(frame, **given):
    options = parse_options(given)
    return survey_table(read_table(as_csv(frame), options), options).parts[0]


def long_log(name, good, bad):
    marks = np.concatenate([np.where(IS_BAD, bad, good), [good] * len(LOG)])
    return FAILED.melt("time", var_name="tag").assign(**{name: marks})


def wide_log(name, good, bad):
    return FAILED.assign(**{f"flow {name}": np.where(IS_BAD, bad, good), f"heat {name}": good})


@pytest.mark.parametrize("layout", [long_log, wide_log])
@pytest.mark.parametrize("codes", CODES)
def test_a_reading_that_is_marked_bad_is_missing(layout, codes):
    part = surveyed(layout(*CODES[codes]))
    assert part.profile.series.sensors == ("flow", "heat")
    np.testing.assert_array_equal(part.lines["flow"], LOG["flow"].mask(IS_BAD))
    assert sum("marks as bad count as missing: 2" in each for each in part.profile.warnings) == 1


@pytest.mark.parametrize(
    "names",
    [
        ["Pump.Flow.Value", "Pump.Flow.Quality", "Pump.Heat.Value", "Pump.Heat.Quality"],
        ["flow (m3/h)", "quality_flow", "heat (K)", "quality_heat"],
        ["flow", "Quality", "heat", "Quality"],
    ],
)
def test_a_column_of_quality_finds_its_sensor_by_name_or_place(names):
    frame = wide_log(*CODES["words"]).iloc[:, [0, 1, 3, 2, 4]].set_axis(["time", *names], axis=1)
    assert surveyed(frame).lines[names[0]].isna().tolist() == IS_BAD.tolist()


@pytest.mark.parametrize("layout", [long_log, wide_log])
@pytest.mark.parametrize("marks", [("status", 0, 1), ("status", 1, 0), ("quality", 7, 3)])
def test_an_alarm_or_a_grade_hides_no_reading(layout, marks):
    assert surveyed(layout(*marks)).lines["flow"].max() == 999


@pytest.mark.parametrize(
    ("sensors", "codes", "is_read"),
    [
        (["flow"], "words", True),
        (["flow", "heat"], "OPC DA", True),
        (["flow", "heat"], "words", False),
    ],
)
def test_one_column_rates_the_whole_row_unless_it_may_be_a_grade(sensors, codes, is_read):
    name, good, bad = CODES[codes]
    lines = surveyed(FAILED[["time", *sensors]].assign(**{name: np.where(IS_BAD, bad, good)})).lines
    assert lines[sensors].isna().sum().tolist() == [2 * is_read] * len(sensors)


@pytest.mark.parametrize(("layout", "name"), [(long_log, "quality"), (wide_log, "flow quality")])
def test_labels_never_hide_a_reading(layout, name):
    assert surveyed(layout("quality", 0, 1), label_column=name).lines["flow"].max() == 999


@pytest.mark.parametrize("given", [{"keep": "flow quality"}, {"kind": "table"}])
def test_a_column_of_quality_can_be_made_a_feature(given):
    part = surveyed(wide_log(*CODES["words"]), **given)
    assert part.lines["flow"].max() == 999
    assert "flow quality" in part.profile.features


def test_records_in_no_order_are_no_log():
    loans = wide_log(*CODES["words"]).sample(frac=1, random_state=0)
    assert surveyed(loans).lines["flow"].max() == 999


@pytest.mark.parametrize("layout", [long_log, wide_log])
def test_a_model_and_its_stream_know_the_codes_and_need_no_quality(select, layout):
    rows = layout(*CODES["OPC DA"]).sort_values("time", kind="stable")
    model = uoms.load(select(as_csv(rows), candidates="knn-k10", causal=True).model)
    scores = quietly(model.decision_function, rows)
    unmarked = quietly(model.decision_function, rows.loc[:, ~rows.columns.str.contains("quality")])
    assert np.nanmax(scores) < unmarked[IS_BAD].min() / 10
    stream = model.stream()
    fed = pd.concat([quietly(stream.feed, [row]) for row in as_records(rows[:130])])
    np.testing.assert_allclose(fed["score"][:60], scores[:60])

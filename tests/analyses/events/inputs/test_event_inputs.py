"""Events and scores as people save them, and what is refused."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uoms
from uoms._library.events import as_upload
from uoms.analyses.events.time_axis import length_in_words

TIMES = pd.date_range("2024-03-01", "2024-04-10", freq="h")
SCORES = np.random.default_rng(0).random(len(TIMES))
STARTS = ["2024-03-05T14:30:00", "2024-04-02T06:00:00"]
ENDS = ["2024-03-05T18:00:00", None]


def evaluate(events, times=TIMES, **options):
    return uoms.evaluate_events(SCORES, events, times=times, **options)


def read(events, **options):
    found = evaluate(events, **options).details["events"]
    return [each["start"] for each in found], [each["end"] for each in found]


def saved(frame, how):
    getattr(frame, how)(file := io.BytesIO(), index=False)
    return file.getvalue()


FRAME = pd.DataFrame({"Stopped": pd.to_datetime(STARTS), "Restarted": pd.to_datetime(ENDS)})


@pytest.mark.parametrize(
    "events",
    [
        [(STARTS[0], ENDS[0]), STARTS[1]],
        [{"start": STARTS[1]}, {"start": STARTS[0], "end": ENDS[0], "cause": "belt"}],
        [{"start": STARTS[0], "end": ENDS[0]}, datetime(2024, 4, 2, 6)],
        {"start": STARTS, "end": ENDS},
        FRAME,
        FRAME.to_numpy(),
        pytest.param(saved(FRAME, "to_excel"), id="excel"),
        pytest.param(saved(FRAME, "to_parquet"), id="parquet"),
        b"2024-03-05 14:30,2024-03-05 18:00\n2024-04-02 06:00,\n",
        b"id,end,start,cost\n1,2024-03-05 18:00,2024-03-05 14:30,205\n2,,2024-04-02 06:00,450\n",
        b"Nr;Grund;von;bis\n1;\xd6l;05.03.2024 14:30;05.03.2024 18:00\n2;x;02.04.2024 06:00;\n",
        b"start,stop\n3/5/2024 2:30 PM,3/5/2024 6:00 PM\n4/2/2024 6:00 AM,n/a\n",
        b"Start date,Start time,End date,End time\n"
        b"2024-03-05,14:30,2024-03-05,18:00\n2024-04-02,06:00,,\n",
        b"Date,From,To,Duration\n2024-03-05,14:30,18:00,03:30\n2024-04-02,06:00,,\n",
        b"Date,Start time,End time\n2024-03-05,14:30,18:00\n2024-04-02,06:00,\n",
        b"start,end\n2024-03-05 14:30,2024-03-05 18:00\n\n2024-04-02 06:00\n",
        b"Mar 5, 2024 2:30 PM, Mar 5, 2024 6:00 PM\nApr 2, 2024 6:00 AM",
        b"failed_at,fixed_at\n1709649000,1709661600\n1712037600,\n",
        b'[{"start": "2024-03-05T14:30", "end": "2024-03-05T18:00"},{"start": "2024-04-02T06:00"}]',
    ],
)
def test_events_with_ends_are_read_in_any_layout(events):
    assert read(events) == (STARTS, ENDS)


@pytest.mark.parametrize(
    "events",
    [
        pd.to_datetime(STARTS),
        pd.Series(STARTS),
        np.array(STARTS, "M8[ns]"),
        [1709649000000, 1712037600000],
        b"2024-03-05 14:30\n2024-04-02 06:00",
        b"2024-03-05;14:30\n2024-04-02;06:00",
        b"when,what\n5 March 2024 14:30,belt\n,forgot\n2 April 2024 06:00,oil\n",
        b'["2024-03-05T14:30", "2024-04-02T06:00"]',
        b"reported,failure time\n2024-03-06,2024-03-05 14:30\n2024-04-03,2024-04-02 06:00",
    ],
)
def test_starts_alone_are_read_in_any_layout(events):
    assert read(events) == (STARTS, [None, None])


@pytest.mark.parametrize(
    "one", [STARTS[0], b"2024-03-05 14:30\n", b"05/03/2024 14:30", b"t\n5.3.24 14:30"]
)
def test_one_event_is_enough(one):
    assert read(one)[0] == STARTS[:1]


def test_a_stop_may_last_past_midnight():
    assert read(b"Date,Start,End\n2024-03-05,23:00,01:10\n")[1] == ["2024-03-06T01:10:00"]


def test_a_column_of_labels_is_not_mistaken_in_silence():
    found = evaluate(b"time,failure\n2024-03-05 14:00,0\n2024-03-05 15:00,1\n2024-03-05 16:00,0")
    assert any("Every row is an event" in each for each in found.warnings)


def test_day_and_month_are_settled_by_the_scores_period_or_asked_for():
    assert any("read day-first" in each for each in evaluate(["05/03/2024 14:30"]).warnings)
    with pytest.raises(uoms.InputError, match="Set date_format"):
        evaluate(["04/03/2024 14:30"])
    assert read(["04/03/2024 14:30"], date_format="month-first")[0] == ["2024-04-03T14:30:00"]


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        (b"40000\n45000\n", [(40000, None), (45000, None)]),
        (b"id,time\n1,40000\n2,45000\n", [(40000, None), (45000, None)]),
        (b"40000,40100\n45000,45050\n", [(40000, 40100), (45000, 45050)]),
        (b"start;end\n40000,5;40100\n", [(40000.5, 40100)]),
        ([1], [(1, None)]),
        ([0, 1], [(0, None), (1, None)]),
        (7.5, [(7.5, None)]),
    ],
)
def test_on_an_axis_of_numbers_events_stay_numbers(events, expected):
    times = np.arange(len(SCORES)) * 50
    assert list(zip(*read(events, times=times), strict=True)) == expected


def zone_warnings(found):
    return [each for each in found.warnings if "timezone" in each]


def test_local_events_meet_scores_in_utc_across_a_change_of_the_clocks():
    times, local = TIMES.tz_localize("UTC"), ["2024-03-05 15:30", "2024-04-02 08:00"]
    assert read(local, times=times, events_timezone="europe/berlin")[0] == STARTS
    mixed = [local[0], "2024-04-02T01:00-05:00"]
    assert read(mixed, times=times, events_timezone="Europe/Berlin")[0] == STARTS
    assert "set events_timezone" in zone_warnings(evaluate(local, times))[0]
    assert not zone_warnings(evaluate(local, times, events_timezone="Europe/Berlin"))


ZONED = pd.DataFrame({"start": pd.to_datetime(["2024-03-05 22:30", "2024-04-02 13:00"])})
ZONED["start"] = ZONED["start"].dt.tz_localize("Asia/Tokyo")


@pytest.mark.parametrize(
    "events",
    [
        ["2024-03-05T13:30Z", datetime(2024, 4, 2, 4, tzinfo=UTC)],
        ZONED,
        ZONED.set_index("start"),
        as_upload(ZONED),
        pytest.param(saved(ZONED, "to_parquet"), id="parquet"),
    ],
)
def test_zoned_events_meet_scores_in_local_time(events):
    assert read(events, scores_timezone="Europe/Berlin")[0] == STARTS
    assert read(events, scores_timezone="Europe/Berlin", events_timezone="UTC")[0] == STARTS
    assert "set scores_timezone" in zone_warnings(evaluate(events))[0]
    assert not zone_warnings(evaluate(events, TIMES.tz_localize("UTC")))


def test_times_of_one_kind_raise_no_doubt_but_bare_dates_do():
    assert not zone_warnings(evaluate(STARTS))
    assert any("midnight" in each for each in evaluate(["2024-03-05"]).warnings)


LOG = pd.DataFrame({"time": TIMES, "a": SCORES, "b": -SCORES})


@pytest.mark.parametrize(
    "scores",
    [
        LOG,
        LOG.set_index("time"),
        LOG.to_dict("list"),
        pytest.param(saved(LOG, "to_parquet"), id="parquet"),
        pytest.param(LOG.to_csv(sep=";", decimal=",").encode(), id="numbered csv"),
        pytest.param(saved(LOG.melt("time", var_name="detector"), "to_csv"), id="long"),
        {name: LOG.set_index("time")[name] for name in "ab"},
    ],
)
def test_several_detectors_are_read_in_any_layout(scores):
    auc = evaluate(STARTS).auc
    found = uoms.evaluate_events(scores, STARTS).ranking.set_index("name")["auc"]
    assert found.to_dict() == {"a": auc, "b": pytest.approx(1 - auc)}


def test_scores_have_reading_options_of_their_own():
    scores = b"time,score\n03/04/2024 10:00,1\n03/04/2024 11:00,2\n03/04/2024 12:00,3\n"
    with pytest.raises(uoms.InputError, match="Give that in scores_reading"):
        uoms.evaluate_events(scores, "2024-04-03 12:00")
    reading = ("date_format=day-first",)
    assert (
        uoms.evaluate_events(scores, "2024-04-03 12:00", window="1h", scores_reading=reading).auc
        == 1
    )


@pytest.mark.parametrize(
    ("scores", "option"),
    [
        ("time,Höhe\n1,5\n2,6\n3,7\n".encode("cp1252"), "encoding"),
        (b"time,score\n1,5\n2,6\n3,7,8,9\n4,8\n", "separator"),
        (b"1,5.5\n2,6.5\n3,7.5\n", "header_line"),
        (b"Export\n\ntime,score,other\n1,5,1\n2,6,2\n3,7,1\n", "header_line"),
        (b"time\tscore\n1\t1,234\n2\t2,345\n3\t3,456\n", "decimal"),
        (b"time;score\n1;1,234\n2;2,345\n3;3,456\n", "decimal"),
    ],
)
def test_advice_to_set_a_reading_option_points_to_scores_reading(scores, option):
    try:
        said = uoms.evaluate_events(scores, [3], window=1).warnings
    except uoms.InputError as error:
        said = [str(error)]
    assert any(option in each and each.endswith("Give that in scores_reading.") for each in said)


def test_what_is_said_of_scores_names_their_file_and_the_option_that_reaches_it(tmp_path):
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        for name in ("first", "second"):
            LOG.to_excel(writer, sheet_name=name, index=False)
    said = uoms.evaluate_events(book, STARTS).warnings
    assert any(
        each.startswith("In the scores: Sheet") and "in scores_reading" in each for each in said
    )
    (bad := tmp_path / "bad.csv").write_text("time,score\n2024-03-05 10:00,inf\n")
    with pytest.raises(uoms.InputError, match=r'bad\.csv": .*"score"'):
        uoms.evaluate_events([book, bad], STARTS)
    # One file may be an upload, whose path is the service's own business.
    with pytest.raises(uoms.InputError, match=r'^In the scores: Column "score"'):
        uoms.evaluate_events(bad, STARTS)


def test_several_detectors_under_an_unknown_name_are_not_merged_in_silence():
    def doubts(name):
        found = uoms.evaluate_events(LOG.melt("time", var_name=name), STARTS)
        return [each for each in found.warnings if "repeat a time" in each]

    assert "961 of 1,922 rows" in doubts("tool")[0]
    assert 'rename "tool"' in doubts("tool")[0]
    assert not doubts("detector")


def test_swapped_scores_and_events_are_pointed_out():
    found = uoms.evaluate_events(FRAME[["Stopped"]].assign(cost=[5.5, 7.5]), LOG)
    assert any("961 events for 2 scores" in each for each in found.warnings)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(19.3, "19.3 seconds"), (0.104534, "105 milliseconds"), (90, "90 seconds"), (7200, "2 hours")],
)
def test_a_length_is_said_in_a_unit_that_suits_it(seconds, words):
    assert length_in_words(seconds, dated=True) == words


def test_files_of_scores_keep_their_own_times_and_may_have_gaps(tmp_path):
    (tmp_path / "run").mkdir()
    ours = pd.DataFrame({"row": range(len(TIMES)), "score": SCORES, "is_anomaly": 0})
    ours.loc[:4, "score"] = np.nan
    ours.assign(timestamp=TIMES).to_csv(tmp_path / "run/scores.csv", index=False)
    LOG[["time", "a"]][::2].to_csv(tmp_path / "vendor.csv", index=False)
    files = [str(tmp_path / "run/scores.csv"), str(tmp_path / "vendor.csv")]
    samples = {
        d["name"]: d["samples"] for d in uoms.evaluate_events(files, STARTS).details["detectors"]
    }
    assert [samples[name]["unscored"] for name in ("run", "vendor")] == [5, 0]
    assert [samples[name]["used"] for name in ("run", "vendor")] == [770, 388]


@pytest.mark.parametrize("window", ["6h", "PT6H", 21_600, timedelta(hours=6), "0.25 days"])
def test_unix_time_and_every_spelling_of_a_length_give_the_same(window):
    seconds, events = TIMES.astype("M8[s]").astype(int).tolist(), [1709649000, 1712037600]
    assert evaluate(events, seconds, window=window).auc == evaluate(STARTS).auc
    assert evaluate(STARTS, list(map(str, TIMES)), window=window).auc == evaluate(STARTS).auc


def test_unix_time_meets_events_that_are_dates():
    seconds = TIMES.astype("M8[s]").astype(int).tolist()
    assert evaluate(STARTS, seconds, window="6h").auc == evaluate(STARTS).auc
    with pytest.raises(uoms.InputError, match=r"axis holds numbers.*window a unit"):
        evaluate(STARTS, seconds)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": 0}, "above 0"),
        ({"window": "-3"}, "cannot be negative"),
        ({"window": float("nan")}, "must be finite"),
        ({"window": "6h"}, "holds no dates, so give window as a number"),
        ({"scores": [1, float("inf"), 3]}, "must be finite, but number 2 is inf"),
        ({"scores": np.array([1, 2, np.nan])}, "must be finite, but number 3 is nan"),
        ({"scores": [None] * 3}, "no score"),
        ({"scores": [1, 2]}, "number 2, and the times 3"),
        ({"scores": ["a", "b", "c"]}, "list of numbers"),
        ({"scores": b"t,s\n1,0.5\n2,inf\n", "times": None}, '"inf" in data row 2'),
        ({"scores": b"a,b\n1,0.5\n2,3\n", "times": None}, "Set time_column to one of: a, b"),
        ({"times": None}, 'Give "times" too'),
        ({"times": [1, "x", 3]}, '"x" in data row 2'),
        ({"times": np.array([1, 2, np.inf])}, "must be finite"),
        ({"events": []}, "There are no events"),
        ({"events": [2, "soon"]}, '"soon" in data row 2'),
        ({"events": [2, None]}, "Event 2 has no time"),
        ({"events": [(3, 2)]}, "ends before it starts"),
        ({"events": [(2, "later")]}, '"later" in data row 1'),
        ({"events": [0]}, "before the first score"),
        ({"events": "absent.csv"}, "does not exist"),
        ({"events": b"a,b\n1,2\n"}, "Set start_column to one of: a, b"),
        ({"aggregation": "sum"}, "mean, median, max, ccdf, nab, nab_sum, all"),
        ({"counter_window": 3}, "needs both"),
        ({"events_timezone": "Berlin"}, "such as Europe/Berlin"),
        ({"after": 3}, "No event is later than 3"),
        ({"xgbod": True}, "needs a selection"),
        ({"detector": "scores"}, "Try score"),
        ({"windows": 3}, 'Did you mean "window"'),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, message):
    given = {"scores": [1, 2, 3], "events": [3], "times": [1, 2, 3], "window": 1} | change
    with pytest.raises(uoms.InputError, match=message):
        uoms.evaluate_events(**given)


cells = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-3, 9),
    st.integers(),
    st.floats(),
    st.sampled_from(["", "6h", "x", "2024-03-05 14:30", "2024-03-05T12:00Z", "0001-01-01"]),
)
anything = st.recursive(
    cells,
    lambda each: (
        st.lists(each, max_size=3) | st.dictionaries(st.sampled_from(["start", "a"]), each)
    ),
    max_leaves=5,
)
names = ["scores", "times", "events", "window", "lengths", "margin", "after", "non_trigger", "tau"]


@given(st.dictionaries(st.sampled_from(names), anything, max_size=2), st.booleans())
def test_any_input_gives_a_result_or_an_input_error(change, dated):
    times = [f"2024-03-05 1{i}:00" for i in range(3)] if dated else [1, 2, 3]
    given = {"scores": [1, 3, 2], "events": times[2:], "times": times} | change
    try:
        found = uoms.evaluate_events(**given)
    except uoms.InputError:
        return
    assert (found.auc is None) == (found.details["reason"] is not None)

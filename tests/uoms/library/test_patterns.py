"""Finding, applying, merging and editing patterns."""

from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uoms
from tests.support.heating import DAY, heating_log
from uoms.analyses.patterns.learning import lowered
from uoms.table_io.timeline.date_ranges import DateRange

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LOG = heating_log(28)
SUNDAYS = [6, 13, 20, 27]
RISING, FALLING = [1, 1, 3, 3, 5, 5, 7, 7], [7, 7, 5, 5, 3, 3, 1, 1]
WORKED = np.ravel([*[RISING] * 17, FALLING, [1, 1, 7, 7, 5, 5, 3, 3], [7, 7, 1, 1, 3, 3, 5, 5]])
SMALL = {"frame": 8, "word_length": 4, "alphabet": 4}


def flagged(found):
    return sorted(found.anomalies["frame"])


def small_model(*patterns, **changes):
    fields = {"format": "uoms-patterns", "scope": "frame", "threshold": 1.6, "patterns": patterns}
    return uoms.load_patterns(SMALL | fields | changes)


@pytest.fixture(scope="module")
def model():
    return uoms.find_patterns(LOG).model


@pytest.mark.parametrize("seed", range(3))
def test_the_worked_frames(seed):
    found = uoms.find_patterns(WORKED, seed=seed, **SMALL)
    assert found.model.patterns == ["abcd"]
    assert found.model.threshold == pytest.approx(1.6330, abs=1e-4)
    last = found.frames[-4:]
    assert last["word"].tolist() == ["abcd", "dcba", "adcb", "dabc"]
    assert last["score"].tolist() == pytest.approx([0, 2.6980, 1.3490, 1.9077], abs=1e-4)
    assert last["class"].tolist() == ["normal", "alarm", "normal", "alarm"]
    assert last["voted"].tolist() == [False, True, False, True]
    assert last[["start", "end"]].to_numpy().tolist()[-1] == [152, 159]


@pytest.mark.parametrize(
    ("linkage", "height"), [("single", 1.9077), ("average", 2.0203), ("complete", 2.1329)]
)
def test_the_worked_dendrogram(linkage, height):
    values = np.ravel([FALLING, [1, 1, 7, 7, 5, 5, 3, 3], RISING, [7, 7, 5, 5, 1, 1, 3, 3]])
    found = small_model("abcd", threshold=1).apply(values, linkage=linkage)
    assert found.frames["word"].tolist() == ["dcba", "adcb", "abcd", "dcab"]
    grouping = found.details["grouping"]
    first, second = grouping["merges"]
    assert {grouping["leaves"][first[side]] for side in ("left", "right")} == {0, 3}
    assert (first["distance"], second["distance"]) == pytest.approx((0, height), abs=1e-4)
    assert found.frames["group"].fillna(-1).tolist() == [0, 1, -1, 0]


def test_the_daily_defaults_flag_exactly_every_seventh_day():
    found = uoms.find_patterns(heating_log())
    assert flagged(found) == list(range(6, 126, 7))
    assert found.anomalies["score"].mean() == pytest.approx(15.7, abs=0.2)
    daily = {"frame": 288, "word_length": 24, "alphabet": 6, "scope": "frame", "threshold": 9.6}
    assert daily.items() <= found.model.to_dict().items()
    assert (found.details["warnings"], len(found.skipped)) == ([], 0)


def test_a_round_that_lost_a_usual_shape_wins_only_the_published_vote():
    odd = [7, 7, 1, 1, 3, 3, 5, 5]
    values = np.ravel([*[RISING] * 87, *[FALLING] * 12, odd])
    given = SMALL | {"keep_distant": True, "threshold": 1}
    counts = {
        method: {
            len(uoms.find_patterns(values, method=method, seed=seed, **given).anomalies)
            for seed in range(5)
        }
        for method in ("auto", "classic")
    }
    assert counts["auto"] == {1}
    assert 13 in counts["classic"]


def test_the_threshold_falls_to_frames_that_stand_out_below_the_formula():
    values = np.ravel([*[RISING] * 40, [1, 1, 7, 7, 5, 5, 3, 3]])
    found, formula = uoms.find_patterns(values, **SMALL), 1.633
    assert (flagged(found), found.frames["detections"].iloc[-1]) == ([40], 20)
    assert found.model.threshold == pytest.approx(formula / 2, abs=1e-3)
    assert flagged(found.model.apply(values)) == [40]
    for kept in ({"method": "classic"}, {"threshold": formula}, {"exclude": "40"}):
        found = uoms.find_patterns(values, **SMALL, **kept)
        assert flagged(found) == []
        assert found.model.threshold == pytest.approx(formula, abs=1e-3)


def test_the_threshold_stays_above_scores_that_are_merely_spread():
    spread = np.linspace(0, 6, 61)
    assert lowered(10, spread) == 10
    assert lowered(10, np.r_[spread, 9, 30]) == pytest.approx(7.93)


def test_weeks_begin_on_monday_and_take_the_weekly_defaults():
    log = heating_log(70, off=())
    log.loc[35 * DAY : 42 * DAY - 1, "heat"] -= 8
    found = uoms.find_patterns(log[2 * DAY :], frame="week", closed="2025-02-10..2025-02-22")
    weekly = {"frame": 2016, "word_length": 168, "alphabet": 8, "scope": "series", "threshold": 40}
    assert weekly.items() <= found.model.to_dict().items()
    assert set(found.frames["start"].dt.day_name()) == {"Monday"}
    assert found.frames["class"].tolist() == [*["normal"] * 4, "warning", *["normal"] * 4]
    assert found.skipped[["frame", "reason"]].to_numpy().tolist() == [[0, "partial"]]


def test_the_calendar_gives_each_class():
    log = heating_log(28, off=[6, 9, 20, 27])
    frames = uoms.find_patterns(log, closed=["Sunday", date(2025, 1, 7)]).frames
    assert frames.query("`class` != 'normal'")["class"].to_dict() == {
        **dict.fromkeys([6, 20, 27], "warning"),
        **dict.fromkeys([1, 13], "unexpected_activity"),
        9: "alarm",
    }
    assert (frames["learned_from"] == ~frames["closed"]).all()
    assert uoms.find_patterns(log, closed="sun", learn_closed=True).frames["learned_from"].all()


@pytest.mark.parametrize(
    "known",
    [
        "2025-01-06..2025-01-23",
        "0..17",
        range(18),
        pd.date_range("2025-01-06 09:00", periods=18),
        "2025-01-06..2025-01-19\n2025-01-20T23:59; 15..17",
    ],
)
def test_excluded_frames_are_scored_but_not_learned_from(known):
    log = heating_log(28, off=range(18))
    assert flagged(uoms.find_patterns(log)) == list(range(18, 28))
    assert flagged(uoms.find_patterns(log, exclude=known)) == list(range(18))


@pytest.mark.parametrize(
    "closed",
    [
        "\ufeff# Closed, as agreed\r\n2025-01-07 # fair\r\n\r\nSat-Sun\r",
        ["2025-01-07 # fair", "sat – sun"],
        [pd.Timestamp("2025-01-07"), "sat..sun"],
    ],
)
def test_closed_dates_are_read_as_people_keep_them(closed):
    found = uoms.find_patterns(LOG, closed=closed)
    assert np.flatnonzero(found.frames["closed"][:14]).tolist() == [1, 5, 6, 12, 13]
    assert found.details["warnings"] == []


def test_a_range_of_weekdays_runs_over_the_weekend():
    frames = uoms.find_patterns(LOG, closed="sat..mon", exclude="wed").frames
    assert frames["closed"].tolist()[:7] == [True, False, False, False, False, True, True]
    assert np.flatnonzero(frames["learned_from"][:7]).tolist() == [1, 3, 4]


@given(st.lists(st.sampled_from([*"0123456789-.:T +Z", "..", "2025-01-06", "sun", "٣"])))
def test_an_entry_is_read_or_refused(parts):
    with suppress(ValueError):
        entry = DateRange.parse("".join(parts))
        assert entry.kind == "weekdays" or entry.first <= entry.last


def test_short_gaps_are_bridged_and_other_frames_are_listed():
    lost = [*range(3 * DAY + 9, 3 * DAY + 66), *range(8 * DAY + 9, 8 * DAY + 67)]
    log = LOG.drop([0, *lost, *range(15 * DAY, 18 * DAY)]).sample(frac=1, random_state=0)
    found = uoms.find_patterns(log)
    assert found.skipped[["frame", "frames", "reason"]].to_numpy().tolist() == [
        [0, 1, "partial"],
        [8, 1, "missing"],
        [15, 3, "missing"],
    ]
    assert flagged(found) == SUNDAYS
    assert found.frames.set_index("frame")["score"][3] == 0


def test_a_stray_date_and_a_huge_value_spoil_no_other_frame():
    log = LOG.copy()
    log.loc[DAY + 5, "heat"], log.loc[2 * DAY + 5, "time"] = 1e308, pd.Timestamp("2200-01-01")
    assert flagged(uoms.find_patterns(log, frame="day")) == [1, *SUNDAYS]


def test_days_are_those_of_the_time_zone():
    zoned = LOG.assign(time=LOG["time"].dt.tz_localize("Asia/Tokyo"))
    found = uoms.find_patterns(zoned, timezone="asia/tokyo")
    pd.testing.assert_frame_equal(found.frames, uoms.find_patterns(LOG).frames)
    assert found.details["warnings"] == []


def test_a_sensor_is_chosen_from_a_wide_a_long_or_a_grouped_table():
    wide = LOG.assign(hall=heating_log(28, off=[3], seed=1)["heat"])
    long = wide.melt("time", var_name="sensor")
    with pytest.warns(UserWarning, match='first sensor, "heat".*hall'):
        assert flagged(uoms.find_patterns(wide)) == SUNDAYS
    assert flagged(uoms.find_patterns(wide, column="hall")) == [3]
    assert flagged(uoms.find_patterns(long, column="hall")) == [3]
    rooms = long.rename(columns={"sensor": "room"})
    assert flagged(uoms.find_patterns(rooms, group_by="room", group="hall")) == [3]


def test_other_axes_have_frames_too():
    values = heating_log(24, off=[9])["heat"].to_numpy()[::24]
    months = pd.DataFrame({"month": pd.date_range("2000-01", periods=288, freq="MS"), "v": values})
    assert uoms.find_patterns(months).anomalies["start"].tolist() == [pd.Timestamp("2009-01")]
    seconds = pd.DataFrame({"t": 100 + np.arange(288) / 2, "v": values})
    assert uoms.find_patterns(seconds, time_column="t").anomalies["start"].tolist() == [154]


@pytest.mark.parametrize("options", [{}, {"scope": "month", "smoothing": 4}, {"scope": "week"}])
def test_a_saved_model_reproduces_the_result_on_any_scale(tmp_path, options):
    found = uoms.find_patterns(LOG, **options)
    found.model.save(tmp_path / "new" / "model.json")
    saved = uoms.load_patterns(tmp_path / "new" / "model.json")
    assert saved == found.model
    again = saved.apply(LOG.assign(heat=LOG["heat"] * 1.8 + 32)).frames
    same = ["start", "word", "score", "class", "pattern", "group"]
    pd.testing.assert_frame_equal(again[same], found.frames[same])
    assert again["detections"].isna().all()


def test_smoothing_takes_the_zigzag_out_of_a_word():
    jagged = np.ravel([[0, 9, 0, 9, 2, 11, 2, 11]] * 5)
    plain, smoothed = (
        uoms.find_patterns(jagged, frame=8, smoothing=sigma).frames["word"][2] for sigma in (0, 1.5)
    )
    assert plain == "aeaebfbf"
    assert max(smoothed[:4]) < min(smoothed[4:])


def test_a_finer_sensor_is_brought_to_the_models_step_and_a_coarser_one_refused(model):
    assert flagged(uoms.find_patterns(LOG, step="1h").model.apply(LOG)) == SUNDAYS
    with pytest.raises(uoms.InputError, match="every 5 minutes, and these come every 1 hour"):
        model.apply(LOG[::12])


def test_merging_unites_patterns_by_their_text_and_keeps_the_first_threshold():
    first, second = small_model("dcba", "abcd"), small_model("abcd", "dcab", threshold=9)
    merged = first.merge(second)
    assert (merged.patterns, merged.threshold) == (["dcba", "abcd", "dcab"], 1.6)
    assert merged.distances.loc["dcba"].tolist() == pytest.approx([0, 2.6980, 0], abs=1e-4)
    assert first.merge(second, threshold=2).threshold == 2


@pytest.mark.parametrize(
    "change",
    [{"frame": 9}, {"word_length": 3}, {"alphabet": 5}, {"scope": "series"}, {"step_seconds": 2}],
)
def test_unlike_models_are_not_merged(change):
    other = small_model("abcd"[: change.get("word_length", 4)], **change)
    with pytest.raises(uoms.InputError, match=f"{next(iter(change))} is .* in number 2"):
        small_model("abcd", step_seconds=1).merge(other)


def test_removing_a_pattern_only_adds_flags_and_adding_one_takes_them_away():
    values = np.random.default_rng(0).normal(size=1600)
    full = small_model("abcd", "dcba", "adda", threshold=1)
    for pattern in (0, "dcba", np.int64(2)):
        assert set(flagged(full.edit(remove=pattern).apply(values))) > set(
            flagged(full.apply(values))
        )
    assert flagged(small_model("abcd").edit(add="dcba").apply(WORKED)) == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"word_length": 289}, "only 288 steps"),
        ({"alphabet": 2}, '"alphabet".* 3'),
        ({"alphabet": 21}, '"alphabet".* 20'),
        ({"frame": "7min"}, "not a whole number of steps of 5 minutes"),
        ({"frame": "5w"}, "No frame of 5 weeks is whole"),
        ({"frame": "2w"}, "at least 3 frames"),
        ({"closed": "mon..sun"}, "close and exclude less"),
        ({"closed": "easter"}, '"easter" cannot be read'),
        ({"closed": "2025-02-01..2025-01-01"}, "ends before it starts"),
        ({"closed": "holidays.txt"}, "not their file.*cat holidays.txt"),
        ({"closed": 5}, "not a date"),
        ({"quorum": 21}, "number of rounds"),
        ({"column": "heta"}, "Did you mean heat"),
        ({"column": "time"}, "must hold numbers"),
        ({"timezone": "Mars"}, "Europe/Rome"),
        ({"colsed": "sun"}, 'Did you mean "closed"'),
        ({"group": "a"}, "needs group_by"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(uoms.InputError, match=message):
        uoms.find_patterns(LOG, **options)


@pytest.mark.parametrize(
    "options",
    [{"closed": "sun"}, {"exclude": "2025-01-06"}, {"scope": "week"}, {"timezone": "UTC"}],
)
def test_the_calendar_needs_dates(options):
    with pytest.raises(uoms.InputError, match="dates"):
        uoms.find_patterns(WORKED, **SMALL, **options)


def test_a_wrong_model_or_edit_is_named(model):
    for message, attempt in {
        "not a pattern model": lambda: uoms.load_patterns(b"PK\x03\x04\xff"),
        "does not exist": lambda: uoms.load_patterns("no-such.json"),
        "Upgrade uoms": lambda: small_model("abcd", format_version=2),
        '"frame" is missing': lambda: small_model("abcd", frame=None),
        "not 4 letters from a to d": lambda: small_model("abce"),
        "no pattern '1'": lambda: model.edit(remove=1),
        "remove every pattern": lambda: model.edit(remove=0),
        '"threshold" cannot be -1': lambda: model.edit(threshold=-1),
        "A saved model has its own": lambda: model.apply(LOG, alphabet=5),
        "shows no period": lambda: uoms.find_patterns(np.random.default_rng(0).normal(size=500)),
    }.items():
        with pytest.raises(uoms.InputError, match=message):
            attempt()


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (LOG, {"threshold": 32.9}, "Nothing can be flagged.* 32.84"),
        (LOG, {"exclude": "2024-01-01"}, "match no whole frame: 2024-01-01"),
        (LOG, {"closed": "2024-01-01"}, "No frame is closed"),
        (LOG, {"timezone": "Europe/Rome"}, "no zone, so they were taken as UTC and moved"),
        (LOG.assign(time=LOG["time"].dt.tz_localize("Asia/Tokyo")), {}, "at midnight UTC"),
        (LOG, {"closed": "2025-01-07 08:00..2025-01-07 12:00"}, "close their whole days"),
        (LOG[:DAY], {"frame": 1}, "one step has no shape"),
        (LOG[: 5 * DAY], {}, "Only 5 frames"),
        (LOG.assign(heat=LOG["heat"] / 1000), {}, "lower flat"),
        (LOG.assign(heat=LOG["heat"].sample(frac=1, random_state=0).to_numpy()), {}, "no clear"),
        (pd.concat([LOG, LOG[:12]]), {}, "12 readings share a step"),
    ],
)
def test_doubts_are_warnings(log, options, message):
    with pytest.warns(UserWarning, match=message):
        uoms.find_patterns(log, **options)


def test_a_results_folder_stands_for_its_model(tmp_path):
    (found := uoms.find_patterns(LOG)).save(tmp_path / "new")
    assert uoms.load_patterns(tmp_path / "new") == found.model

"""SAX words, the vote, and the family that runs on them."""

import json
import zipfile
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.heating import DAY, heating_log
from tests.support.running import score
from uoms.core.errors import InputError
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.sax.clock import first_step
from uoms.detectors.families.sax.election import (
    ElectionParams,
    count_votes,
    elect,
    k_means,
    propose,
)
from uoms.detectors.families.sax.normalising import blocks_of, normalise, smooth
from uoms.detectors.families.sax.words import Sax, read_words, segment_means, spell
from uoms.detectors.model.model_file import unpack
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.timeline_schemas import TimeStep

SMALL = Sax(8, 4, 4)
WEDNESDAY = float(np.datetime64("2025-01-08", "s").astype(int))
HOURS = TimeStep(size=3600, unit="seconds", origin=WEDNESDAY)


def words(text):
    return read_words(text.split())


def normalised(frames, flat=0.01):
    frames = np.array(frames, dtype=float)
    blocks = np.repeat(np.arange(float(len(frames))), frames.shape[1])
    return normalise(frames.ravel(), blocks, flat).reshape(frames.shape)


def test_the_published_breakpoints_and_cells():
    sax = Sax(8, 4, 5)
    assert sax.breakpoints == pytest.approx([-0.84, -0.25, 0.25, 0.84], abs=0.01)
    cells = sax.cells[[0, 0, 0, 1], [2, 3, 4, 3]]
    assert cells == pytest.approx([0.59, 1.09, 1.68, 0.50], abs=0.01)
    assert cells == pytest.approx([0.5883, 1.0950, 1.6832, 0.5067], abs=1e-4)
    assert not sax.cells.diagonal(1).any()
    assert SMALL.breakpoints == pytest.approx([-0.6745, 0, 0.6745], abs=1e-4)


def test_a_distance_has_the_factor_that_the_published_matrix_lacks():
    daily = Sax(288, 24, 6)
    assert daily.cells[1, 3] == pytest.approx(0.430727, abs=1e-6)
    apart = daily.distances(words("b" + "a" * 23), words("d" + "a" * 23))
    assert apart.item() == pytest.approx(1.4921, abs=1e-4)
    assert daily.distances(words("a" * 24), words("f" * 24)).item() == pytest.approx(
        daily.largest_distance
    )
    assert daily.largest_distance / 12**0.5 == pytest.approx(9.479, abs=1e-3)


def test_the_usual_thresholds():
    assert (Sax(288, 24, 6).usual_threshold, Sax(2016, 168, 8).usual_threshold) == (9.6, 40.0)
    assert SMALL.usual_threshold == pytest.approx(1.6330, abs=1e-4)


def test_a_sample_on_a_border_is_shared_between_segments():
    assert segment_means(np.arange(1.0, 11)[None], 3)[0] == pytest.approx([2.2, 5.5, 8.8])


def test_a_constant_frame_is_one_letter_and_a_lone_sample_is_one():
    for frame, flat in (([3.0] * 8, 0.01), ([3, 3.001] * 4, 0.01), ([0.1] * 8, 0), ([0] * 8, 0)):
        assert (normalised([frame], flat) == 0.1).all()
    assert spell(constant := SMALL.encode(normalised([[3] * 8]))) == ["cccc"]
    assert SMALL.scores(constant, words("abcd")) == pytest.approx([0.9539], abs=1e-4)
    assert normalised([[3, 3.001]], flat=1e-4)[0] == pytest.approx([-1, 1])
    assert normalised([[7], [9]]).tolist() == [[1], [1]]


def test_a_mean_on_a_breakpoint_takes_the_upper_symbol():
    frames = np.random.default_rng(0).normal(size=(50, 7))
    assert set(spell(Sax(7, 1, 4).encode(normalised(frames)))) == {"c"}


@given(st.integers(2, 60), st.integers(1, 60), st.integers(3, 20), st.integers(0, 999))
def test_no_distance_exceeds_that_of_the_normalised_frames(length, symbols, alphabet, seed):
    sax = Sax(length, min(symbols, length), alphabet)
    frames = normalised(np.random.default_rng(seed).normal(size=(6, length)).cumsum(axis=1))
    repeated = np.repeat(frames, sax.word_length, axis=1).reshape(6, sax.word_length, length)
    np.testing.assert_allclose(
        segment_means(frames, sax.word_length), repeated.mean(axis=2), atol=1e-9
    )
    distances = sax.distances(sax.encode(frames), sax.encode(frames))
    np.testing.assert_array_equal(distances, distances.T)
    assert (distances <= np.linalg.norm(frames[:, None] - frames, axis=2) + 1e-6).all()


def test_smoothing_has_unit_sum_and_is_reflected_at_the_ends_of_each_stretch():
    values, starts = np.zeros(60), np.isin(np.arange(60), [0, 40])
    values[[20, 40]] = 1
    found = smooth(values, starts, 2)
    assert found[21] / found[20] == pytest.approx(np.exp(-1 / 8))
    assert (found[:40].sum(), found[40:].sum(), found[39]) == pytest.approx((1, 1, 0))


def test_days_begin_at_midnight_and_weeks_on_monday():
    assert [first_step(length, HOURS) for length in (8, 24, 168, 25)] == [0, 0, 120, None]
    steps = np.arange(24.0 * 30)
    assert np.flatnonzero(np.diff(blocks_of("week", steps, HOURS)))[0] + 1 == 120
    assert np.flatnonzero(np.diff(blocks_of("month", steps, HOURS))).tolist() == [24 * 24 - 1]


def test_k_means_rounds_half_up_and_drops_an_empty_cluster():
    found = k_means(words("aaab bbab"), np.array([1, 1]), words("aaab dddd"), SMALL, 10)
    assert (spell(found.centres), found.sizes.tolist()) == (["bbab"], [2])


@pytest.mark.parametrize(
    ("counts", "settings", "expected"),
    [
        ([60, 40], {}, "aadd"),
        ([40, 60], {}, "ddaa"),
        ([60, 40], {"keep_distant": True}, "aadd ddaa"),
        ([95, 5], {"keep_distant": True}, "aadd"),
        ([90, 10], {"keep_distant": True}, "aadd ddaa"),
        ([60, 40], {"keep_distant": True, "min_cluster_share": 1}, "aadd"),
        ([60, 40], {"threshold": 4}, "aadd ddaa"),
        ([60, 40], {"threshold": 1000}, "bbcc"),
        ([60, 40], {"threshold": 1000, "clusters": 2}, "aadd ddaa"),
        ([60, 40], {"max_clusters": 1}, "bbcc"),
    ],
)
def test_a_round_drops_small_and_distant_clusters_and_pays_for_each(counts, settings, expected):
    params, rng = ElectionParams(**settings), np.random.default_rng(0)
    found = propose(words("aadd ddaa"), np.array(counts), SMALL, params, rng)
    assert spell(found) == expected.split()


def test_most_votes_win_then_the_farthest_then_the_earliest():
    def winner(proposals, voters):
        return spell(count_votes([words(each) for each in proposals], words(voters), SMALL, 1.6))

    assert winner(["aaaa", "abcd"], "dddd dddd aaaa") == ["abcd"]
    assert winner(["dcba", "abcd"], "dcba dabc") == ["abcd"]
    assert winner(["abcd", "aadd"], "dcba") == ["aadd"]
    assert winner(["abcd", "aadd"], "abcd") == ["abcd"]
    assert winner(["aadd", "abcd"], "abcd") == ["aadd"]


def test_a_frame_votes_if_it_reaches_the_quorum():
    pool = words("aadd " * 10 + "ddaa " * 10)
    for quorum in (None, 1, 21):
        params = ElectionParams(rounds=21, quorum=quorum)
        found = elect(pool, pool, SMALL, params, np.random.default_rng(0))
        assert 0 < found.detections[0] == 21 - found.detections[-1] < 21
        np.testing.assert_array_equal(found.voters, found.detections >= (quorum or 11))


def fit(series, period=24, step=None, **params):
    detector = Candidate.of("SymbolicPatterns", params).detector()
    detector.fit(series, FitContext(period=period, step=step))
    return detector


def hourly(days, first=0):
    ticks = np.arange(float(first), first + 24 * days)
    noise = np.random.default_rng(0).normal(0, 0.02, (len(ticks), 2))
    return Series.unbroken(0.5 + 0.3 * np.sin(ticks / 24 * 2 * np.pi)[:, None] + noise, ticks)


def test_a_row_has_the_score_of_its_own_frame_by_the_clock_in_its_worst_sensor():
    series = hourly(30, first=7)
    odd = series.ticks // 24 == 20
    series.rows[odd, 1] = 1 - series.rows[odd, 1]
    detector = fit(series.head(300))
    np.testing.assert_array_equal(detector.score(series) > detector.state["own_threshold"], odd)
    assert detector.state["own_threshold"] == Sax(24, 24, 6).usual_threshold
    assert not detector.batch_only


def test_a_week_of_the_family_begins_on_monday():
    series = hourly(70)
    series.rows[24 * 50 : 24 * 51] = 0
    scores = fit(series.head(24 * 42), step=HOURS, periods=7, word_length=168).score(series)
    worst = np.flatnonzero(scores == np.nanmax(scores))
    assert (worst[0], len(worst)) == (120 + 6 * 168, 168)


def test_a_causal_score_rises_within_the_frame_and_is_the_frames_at_its_end():
    series = hourly(30)
    series.rows[480:504] = 1 - series.rows[480:504]
    whole, causal = (fit(series.head(300), causal=each).score(series) for each in (False, True))
    assert causal[479] < causal[490] < causal[503] == whole[480]


@pytest.mark.parametrize("scope", ["week", "month", "series"])
def test_a_wider_scope_sees_the_level_and_reads_the_whole_batch(scope):
    series = hourly(60)
    series.rows[24 * 50 : 24 * 51] += 0.5
    wide, narrow = fit(series.head(720), step=HOURS, scope=scope), fit(series.head(720))
    assert wide.batch_only
    assert wide.score(series)[1210] > wide.state["own_threshold"] > narrow.score(series)[1210]
    assert wide.score(series.take(np.arange(1176, 1248)))[34] != wide.score(series)[1210]
    assert wide.score_at(series, np.array([1210])) == wide.score(series)[1210]


def test_what_the_family_cannot_work_on_is_named():
    series = hourly(20)
    uneven = np.random.default_rng(0).uniform(0.1, 3, len(series)).cumsum()
    for reason, attempt in {
        "needs a period": lambda: fit(series, period=None),
        "needs a time column": lambda: fit(Series.unbroken(series.rows)),
        "needs 672 unbroken rows": lambda: fit(series, periods=7),
        "evenly spaced": lambda: fit(Series.unbroken(series.rows, uneven)),
        "needs dates": lambda: fit(series, scope="month"),
    }.items():
        with pytest.raises(UnsuitableError, match=reason):
            attempt()
    with pytest.raises(InputError, match=r'"scope".*causal forbids'):
        fit(series, scope="series", causal=True)


@pytest.mark.parametrize("params", [{}, {"scope": "series"}, {"scope": "week"}, {"smoothing": 3}])
def test_a_selected_model_scores_as_reported_and_says_if_it_is_batch_only(select, params):
    log = heating_log(42, off=[30])
    workspace = select(log, candidates=[{"family": "SymbolicPatterns", "params": params}])
    content = workspace.model.read_bytes()
    manifest = json.loads(zipfile.ZipFile(BytesIO(content)).read("manifest.json"))
    assert manifest["batch_only"] is bool(params)
    scores = score(unpack(content), log)["score"]
    np.testing.assert_array_equal(scores, workspace.scores.read()["score"])
    assert np.flatnonzero(scores > 9.6).tolist() == list(range(30 * DAY, 31 * DAY))


def test_a_selected_weekly_model_has_weeks_from_monday(select):
    log = heating_log(84, off=[59])[2 * DAY :: 12]
    scores = select(log, candidates=["sax-p7"]).scores.read()
    worst = scores["timestamp"][scores["score"] == scores["score"].max()]
    assert (str(worst.min()), len(worst)) == ("2025-03-03 00:00:00", 168)

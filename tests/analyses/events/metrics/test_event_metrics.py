"""The method, on a worked example and against its plain definitions."""

from fractions import Fraction
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import roc_auc_score
from statsmodels.stats.multitest import multipletests

import uoms
from benchmarks.events import measure
from uoms.analyses.events.inputs.score_series import ScoreSeries
from uoms.analyses.events.metrics.aggregations import nab_weight
from uoms.analyses.events.metrics.alarms import counter, non_trigger
from uoms.analyses.events.metrics.comparison import compare, holland
from uoms.analyses.events.metrics.precision_recall import by_ranges
from uoms.analyses.events.metrics.quantiles import quantiles
from uoms.analyses.events.metrics.roc import Roc
from uoms.analyses.events.metrics.windows import Windows
from uoms.analyses.events.metrics.winner_bias import held_out_auc

TIMES = list(range(1, 13))
SCORES = [0.1, 0.3, 0.2, 0.2, 0.6, 0.8, 0.5, 0.7, 0.1, 0.1, 0.9, 0.1]


def worked(scores=SCORES, events=(6, 12), times=TIMES, window=3, **options):
    return uoms.evaluate_events(scores, events, times=times, window=window, **options)


def close(expected):
    return pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("aggregation", "positives", "negatives", "auc"),
    [
        ("mean", [0.5333, 0.3667], [0.2, 0.4333], 0.75),
        ("median", [0.6, 0.1], [0.2, 0.5], 0.5),
        ("max", [0.8, 0.9], [0.3, 0.7], 1),
        ("ccdf", [2 / 3, 1 / 3], [0, 1 / 3], 0.875),
        ("nab", [0.3987, 0.4973], [0.2, 0.4333], 0.75),
        ("nab_sum", [0.7920, 0.9879], [0.6, 1.3], 0.5),
    ],
)
def test_each_aggregation_gives_the_worked_numbers(aggregation, positives, negatives, auc):
    found = worked(aggregation=aggregation, tau=0.5)
    windows = found.windows
    assert list(windows["score"][windows["positive"]]) == close(positives)
    assert list(windows["score"][~windows["positive"]]) == close(negatives)
    assert found.auc == auc
    table = worked(aggregation="all", tau=0.5).aucs.set_index(["window", "aggregation"])
    assert table.loc[(3, aggregation), "auc"] == auc


def test_the_windows_are_counted_back_from_each_event_and_keep_the_first_sample():
    columns = ["event", "k", "start", "end", "size"]
    expected = [[0, 1, 1, 3, 3], [0, 0, 3, 6, 3], [1, 1, 6, 9, 3], [1, 0, 9, 12, 3]]
    assert worked().windows[columns].to_numpy().tolist() == expected


def test_the_surface_has_the_worked_aucs_and_says_why_one_is_absent():
    found = worked(lengths=[2, 4, 6])
    assert found.details["detectors"][0]["aucs"] == {"mean": [0.875, 0.75, 0.5, None]}
    assert [each["negatives"] for each in found.details["lengths"]] == [4, 2, 2, 0]
    curves = found.details["charts"][0]["surface"]
    assert [np.trapezoid(c["tpr"], c["fpr"]) for c in curves[:3]] == [0.875, 0.75, 0.5]
    assert worked(window=6).auc is None
    assert "Every window is positive" in worked(window=6).details["reason"]


def test_nab_discounts_the_samples_nearest_the_event():
    assert list(nab_weight(np.array([0, 0.1, 0.5]))) == close([0, 0.6351, 0.9989])
    assert worked(window=1, aggregation="nab").windows["score"].tolist() == SCORES


def test_the_threshold_metrics_are_the_worked_ones():
    low, middle, high = worked().details["thresholds"]
    assert [each["alpha"] for each in (low, middle, high)] == [0.2, 0.5, 0.8]
    assert list(middle["range"].values()) == close([0.4725, 0.75, 0.5, 0.6])
    assert list(middle["window"].values()) == close([0.3717, 0.5, 0.5, 0.5])
    assert worked(gamma=1).details["thresholds"][1]["range"]["recall"] == 1


def test_the_filters_keep_the_worked_alarms():
    labels = [int(t in (1, 2, 3, 7, 8)) for t in TIMES]

    def kept(**options):
        windows = worked(labels, window=1, **options).windows
        return windows["end"][windows["score"] == 1].tolist()

    assert kept(non_trigger=2) == [1, 7]
    assert kept(counter_window=3, counter_alarms=2) == [3]
    assert kept(counter_window=3, counter_alarms=1, non_trigger=2) == [2, 8]
    assert kept(invert=True) == [4, 5, 6, 9, 10, 11, 12]


def test_scores_become_alarms_before_they_are_filtered():
    windows = worked(window=1, non_trigger=1).windows
    assert windows["end"][windows["score"] == 1].tolist() == [5, 7, 11]


def test_tau_is_the_top_twentieth_of_scores_and_a_half_for_labels():
    assert worked(aggregation="ccdf").windows["score"].tolist() == close([0, 0, 0, 1 / 3])
    labels = [0, 1, 1] * 4
    assert worked(labels, aggregation="ccdf").windows["score"].tolist() == close([2 / 3] * 4)


def test_stops_and_the_time_after_the_last_event_are_dropped_and_counted():
    found = worked(events=[(3, 5), (4, 4), (10, 11)], margin=1).details
    assert (found["samples"]["in_stops"], found["samples"]["after_last_event"]) == (3, 1)
    assert found["samples"]["used"] == sum(found["windows"]["size"]) == 8
    assert [each["samples"] for each in found["events"]] == [3, 0, 3]
    assert any("1 of the 3 events have no score" in each for each in found["warnings"])


def test_on_dates_the_defaults_are_the_published_ones():
    times = np.datetime64("2024-01-01") + np.arange(3000) * np.timedelta64(10, "m")
    events = [(times[999], times[1001]), (times[2999], None)]
    found = uoms.evaluate_events(np.arange(3000.0), events, times=times).details
    assert (found["window"], found["margin"], found["aggregation"]) == (6 * 3600, 1800, "mean")
    hours = [each["window"] / 3600 for each in found["lengths"]]
    assert hours == [1, 2, 3, 4, 5, 6, 12, 18, 24, 36, 48]
    assert found["samples"]["in_stops"] == 4
    assert found["suggested_window"] == pytest.approx(0.1 * 2999 * 600 / 2)


def test_negatives_can_be_pooled_and_lengths_evenly_spaced():
    pooled = worked(window=2, pool_negatives=True).windows
    assert pooled[["start", "end", "size"]].to_numpy().tolist()[2:] == [[6, 10, 4], [10, 12, 2]]
    assert [each["window"] for each in worked(length_count=3).details["lengths"]] == [2, 3, 4, 6]


def test_a_window_over_the_least_gap_runs_with_a_warning():
    assert any("The window is longer" in each for each in worked(events=[10, 12]).warnings)
    assert not any("longer" in each for each in worked(events=[12]).warnings)


def test_order_duplicates_and_decimal_times_change_nothing():
    assert worked(SCORES[::-1], [12, 6, 6], TIMES[::-1]).windows.equals(worked().windows)
    tenths = worked(times=np.arange(1, 13) * 0.1, events=[0.6, 1.2], window=0.3)
    assert tenths.windows["size"].tolist() == [3, 3, 3, 3]
    assert worked(invert=True).auc == 0.25


@pytest.mark.parametrize("aggregation", ["mean", "nab", "median"])
def test_constant_scores_tie_whatever_the_rounding(aggregation):
    times = np.sort(np.random.default_rng(0).uniform(0, 100, 999))
    found = worked([0.1] * 999, [33, 71, 100], times, 7, aggregation=aggregation)
    assert found.auc == 0.5
    assert found.details["roc"]["fpr"] == [0, 1]


def test_any_function_can_aggregate():
    found = worked(aggregation=[np.min, lambda window: window[-1]])
    assert found.windows["score"].tolist() == [0.1, 0.2, 0.1, 0.1]
    assert set(found.aucs["aggregation"]) == {"min", "lambda"}
    with pytest.raises(uoms.InputError, match="must give a finite number"):
        worked(aggregation=lambda window: np.nan)


whole_numbers = st.lists(st.integers(0, 60), min_size=1, max_size=80).map(sorted)


@given(whole_numbers, whole_numbers, st.integers(1, 70), st.booleans(), st.sampled_from([1, 10]))
def test_windows_follow_their_definition(times, events, length, pooled, parts):
    events = sorted({*events, times[-1]})
    expected = []
    for t in times:
        i = next(i for i, start in enumerate(events) if start >= t)
        k = (events[i] - t) // length
        expected.append((i, min(k, 1) if pooled else k))
    axes = np.array(times) / parts, np.array(events) / parts
    found = Windows.cut(*axes, length / parts, pooled=pooled)
    places = zip(found.event.repeat(found.sizes), found.k.repeat(found.sizes), strict=True)
    assert list(places) == expected
    assert len(found.firsts) == len(set(expected))


@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([1, 1 + 1e-15]), min_size=1))
def test_the_quick_sort_and_quantiles_are_those_of_numpy(values):
    values = np.array(values, float)
    track = ScoreSeries.of(values, np.arange(len(values)))
    assert list(track.scores) == list(np.argsort(values, kind="stable"))
    expected = np.quantile(values, [0.05, 0.5, 0.95])
    np.testing.assert_allclose(quantiles(values, 0.05, 0.5, 0.95), expected, atol=1e-6)


def test_a_long_series_has_the_same_medians_and_keeps_its_peak_in_the_chart():
    scores = np.random.default_rng(0).normal(size=9000)
    found = worked(scores, [9000], range(1, 9001), 900, aggregation="median")
    np.testing.assert_allclose(found.windows["score"], np.median(scores.reshape(10, -1), axis=1))
    line = found.details["charts"][0]["line"]
    assert len(line["y"]) < 3000
    assert max(line["y"]) == pytest.approx(scores.max())


@given(whole_numbers, whole_numbers)
def test_the_curve_is_that_of_scikit_learn(positives, negatives):
    scores = np.array(positives + negatives, float)
    truth = np.arange(len(scores)) < len(positives)
    cuts, fpr, tpr = (roc := Roc.of(scores, truth)).corners()
    assert roc.auc == pytest.approx(roc_auc_score(truth, scores))
    assert np.trapezoid(tpr, fpr) == pytest.approx(roc.auc)
    assert list(fpr) == [np.mean(scores[~truth] > cut) for cut in cuts]
    assert list(tpr) == [np.mean(scores[truth] > cut) for cut in cuts]


@given(whole_numbers, st.integers(1, 9), st.integers(0, 4))
def test_the_filters_follow_their_definitions(times, length, count):
    kept = []
    for t in times:
        if not any(before < t <= before + length for before in kept):
            kept.append(t)
    counted = [t for t in times if sum(t - length < other <= t for other in times) > count]
    axis, alarms = np.array(times, float), np.ones(len(times), bool)
    assert list(axis[non_trigger(axis, alarms, length)]) == kept
    assert list(axis[counter(axis, alarms, length, count)]) == counted


@given(st.lists(st.booleans(), min_size=20, max_size=20), st.sampled_from([0, 0.3]))
def test_range_metrics_follow_their_definitions(flags, gamma):
    true = [range(0, 3), range(8, 12), range(12, 13), range(17, 20)]
    runs = [list(run) for flag, run in groupby(range(20), flags.__getitem__) if flag]
    shares = [Fraction(sum(i in each for i in run for each in true), len(run)) for run in runs]
    hit = [np.mean([flags[i] for i in each]) for each in true]
    ends = np.array([each.start for each in true]), np.array([each.stop for each in true])
    found = by_ranges(0, np.array(flags), ends, gamma)
    assert found.precision == pytest.approx(float(sum(shares) / max(1, len(runs))))
    assert found.recall == pytest.approx(np.mean([gamma * (o > 0) + (1 - gamma) * o for o in hit]))


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_hollands_adjustment_is_that_of_statsmodels(p_values):
    with np.errstate(divide="ignore"):
        expected = multipletests(p_values, method="holm-sidak")[1]
    np.testing.assert_allclose(holland(np.array(p_values)), expected)


def test_friedman_and_the_pairs_on_detectors_in_one_order():
    aucs = np.array([[0.7] * 11, [0.9] * 11, [0.8] * 11, [0.6] * 11])
    found = compare(list("cabd"), np.hstack([aucs, np.full((4, 1), np.nan)]))
    assert (found.blocks, found.statistic) == (11, pytest.approx(33))
    assert found.mean_ranks == {"a": 1, "b": 2, "c": 3, "d": 4}
    widest = max(found.pairs, key=lambda pair: pair.z)
    assert widest.z == pytest.approx(3 / np.sqrt(4 * 5 / 66))
    assert widest.adjusted == pytest.approx(1 - (1 - 2 * stats.norm.sf(widest.z)) ** 6)
    assert {p.better + p.worse for p in found.pairs if p.differ} == {"ac", "ad", "bd"}
    assert found.critical_difference == 2
    assert compare(list("ab"), aucs[:2]) is None
    assert compare(list("abc"), np.full((3, 4), 0.5)).p_value == 1


def test_the_published_table_marks_its_winners_and_ranks():
    by_mean = [[0.5623, 0.5692, 0.7577], [0.576, 0.5886, 0.7334], [0.5592, 0.5584, 0.6781]]
    names, aucs = ["static", "dynamic", "LODA", "XGBOD"], [*by_mean, [0.4963, 0.4924, 0.5651]]
    assert list(compare(names, np.array(aucs)).mean_ranks) == ["dynamic", "static", *names[2:]]


def test_a_winner_among_noise_is_exposed_and_a_real_one_is_not():
    rng, events = np.random.default_rng(0), np.arange(200, 2001, 200)
    noise = {f"noise-{i}": rng.normal(size=2000) for i in range(60)}
    best = worked(noise, events, range(1, 2001), 10).details["best"]
    assert best["auc"] > 0.65
    assert best["chance_auc"] == pytest.approx(best["auc"], abs=0.06)
    assert best["held_out_auc"] < best["auc"] - 0.1
    assert "optimistic" in best["caution"]
    real = {"real": rng.normal(size=2000) + 2 * (np.arange(2000) % 200 >= 190)}
    best = worked(noise | real, events, range(1, 2001), 10).details["best"]
    assert (best["name"], best["held_out_auc"]) == ("real", 1)
    assert best["chance_auc"] < 0.8


def test_each_event_is_judged_by_the_winner_on_the_others():
    assert held_out_auc(np.array([[1, 0.2], [0.4, 0.6]])) == pytest.approx(0.3)
    assert held_out_auc(np.array([[1, np.nan], [0.4, 0.6]])) is None


def test_the_benchmark_runs():
    rows = measure(20_000, rounds=1)
    assert rows[0][2] == rows[1][3] == "1.0"

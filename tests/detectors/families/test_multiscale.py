from dataclasses import replace

import numpy as np
import pytest

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.families.sequence.window_descriptions import statistics
from uoms.detectors.preprocessing.series import Series

TICKS = np.arange(6000.0)
WAVE = np.sin(TICKS / 8) + np.random.default_rng(0).normal(0, 0.05, len(TICKS))


def scores_of(values, name="multiscale", *, upload=False):
    series, detector = (
        Series.unbroken(values.reshape(len(values), -1), TICKS),
        CATALOGUE[name].detector(),
    )
    detector.fit(series.head(3000), FitContext(0, upload=series if upload else None))
    return detector.score(replace(series, ticks=None))


def test_the_statistics_are_those_of_each_window():
    window, steps = WAVE[85:101], np.diff(WAVE[85:101])
    level = [window.mean(), window.std(), window.min(), window.max(), np.ptp(window)]
    expected = [*level, steps.std(), np.abs(steps).mean(), np.abs(steps).max()]
    np.testing.assert_allclose(statistics(WAVE[:, None], 16, np.array([100]))[0], expected)


@pytest.mark.parametrize(("length", "fault"), [(1, 1.5), (30, None), (200, 0.12)])
def test_faults_of_any_length_lead(length, fault):
    values, rows = WAVE.copy(), slice(4500, 4500 + length)
    values[rows] = values[rows][::-1] if fault is None else values[rows] + fault
    assert rows.start - 8 <= scores_of(values).argmax() < rows.stop + 8


@pytest.mark.parametrize("upload", [False, True])
def test_a_row_of_the_upload_is_not_its_own_neighbour(upload):
    values = WAVE.copy()
    values[[1000, 4500]] += [2, -2]
    scores = scores_of(values, upload=upload)
    assert scores[[1000, 4500]].min() > 3 * np.quantile(scores, 0.99)
    assert np.median(scores[:3000]) == pytest.approx(np.median(scores[3000:]), abs=0.5)


def test_a_sensor_that_grows_calm_or_restless_shows_among_many():
    rows = np.random.default_rng(0).normal(size=(6000, 12))
    rows[4000:4100, 3] *= 3
    rows[5000:5100, 7] = 0
    scores = scores_of(rows, "volatility")
    assert min(scores[4020:4080].min(), scores[5020:5080].min()) > np.quantile(
        scores[100:3900], 0.99
    )


@pytest.mark.parametrize("name", ["multiscale", "multiscale-causal"])
def test_a_row_alone_scores_as_among_all_near_a_fault_and_a_gap(name):
    values = WAVE + 3 * (TICKS == 4000) + 0.6 * (np.abs(TICKS - 5000) < 40)
    series = Series(values[:, None], np.isin(TICKS, [0, 4400]))
    (detector := CATALOGUE[name].detector()).fit(series.head(3000), FitContext(0))
    rows = np.r_[3700:5400:23, 4398:4405]
    alone = [detector.score_at(series, np.array([row]))[0] for row in rows]
    np.testing.assert_array_equal(alone, detector.score(series)[rows])

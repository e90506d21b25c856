"""The five rules of `uoms.detectors.base.detector`, for every candidate that needs a series."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import safetensors.numpy
from sklearn.metrics import roc_auc_score

from tests.support.abridged import CATALOGUE, labelled_like
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.candidate import Candidate, settings_of
from uoms.detectors.catalogue.presets import in_preset
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series

NAMES = [name for name, candidate in CATALOGUE.items() if candidate.series_only]
OWN_FAMILIES = [name for name, family in FAMILIES.items() if family.needs.series_only]
BATCH_ONLY = [name for name in NAMES if getattr(CATALOGUE[name].detector(), "batch_only", False)]
PIECEWISE = [name for name in NAMES if name not in BATCH_ONLY]
every_candidate = pytest.mark.parametrize("name", NAMES)
every_piecewise_candidate = pytest.mark.parametrize("name", PIECEWISE)
every_family = pytest.mark.parametrize("family", [*OWN_FAMILIES, "KNN", "AutoEncoder"])

PERIOD, COUNT, TRAINING_ROWS = 20, 1200, 700
IN_TRAINING, NEW = slice(330, 338), slice(950, 958)


def make_series():
    """Three noisy cycles, with a wild burst in the training part and one after it."""
    rng, ticks = np.random.default_rng(0), np.arange(float(COUNT))
    rows = np.sin(2 * np.pi * ticks[:, None] / PERIOD + [0, 1, 2]) + rng.normal(0, 0.1, (COUNT, 3))
    for burst in (IN_TRAINING, NEW):
        rows[burst] += rng.choice([-1, 1], 3) * rng.uniform(3, 12, (8, 3))
    return Series.unbroken((rows - rows.min(axis=0)) / np.ptp(rows, axis=0), ticks)


SERIES = make_series()
TRAINING = SERIES.head(TRAINING_ROWS)


def fit(candidate, series=TRAINING, **given):
    detector, fitting = candidate.detector(), FitContext(1, period=PERIOD, cycle=PERIOD, **given)
    fitting.labelled = labelled_like(SERIES) if candidate.needs.labels else None
    detector.fit(series, fitting)
    return detector, fitting


@cache
def fitted(name):
    if name.endswith("-causal"):
        return CATALOGUE[name].detector(fitted(name.removesuffix("-causal")).state)
    return fit(CATALOGUE[name])[0]


@cache
def whole(name):
    return fitted(name).score(SERIES)


def brief(family, **params):
    """With those of the small settings that the family has."""
    own = {name for shape in settings_of(FAMILIES[family]) for name in shape.model_fields}
    small = {"smooth": 3, "window": 8, "steps": 5}
    return Candidate.of(family, {name: small[name] for name in own & small.keys()} | params)


def piece(start, stop):
    return SERIES.take(np.arange(max(start, 0), min(stop, COUNT)))


def assert_same(scores, expected):
    np.testing.assert_allclose(scores, expected, rtol=1e-9, atol=1e-10)


@every_candidate
def test_a_planted_burst_scores_above_the_rows_that_cannot_see_it(name):
    scores, (back, ahead) = whole(name), fitted(name).reach
    warm_up = fitted(name).first_scores.warm_up
    assert np.isnan(scores[:warm_up]).all()
    assert np.isfinite(scores[warm_up:]).all()
    blind = np.r_[TRAINING_ROWS : NEW.start - ahead, NEW.stop + back : COUNT]
    # A row is judged with those around it, or with those before it if causal.
    near = scores[NEW.start + 4 : NEW.stop]
    if ahead and name.startswith(("bagged-", "rotated-")):
        # A vote is yes or no, and the mildest window over a burst's last row holds little of it.
        near = scores[NEW.start + 2 : NEW.stop - 2]
    truth = np.r_[np.ones(len(near)), np.zeros(len(blind))]
    assert roc_auc_score(truth, np.append(near, scores[blind])) > 0.9


def test_a_candidate_that_reads_the_whole_batch_is_in_no_preset():
    for causal in (False, True):
        held = {each.name for each in in_preset("thorough", series=True, causal=causal)}
        assert held.isdisjoint(BATCH_ONLY)


@every_piecewise_candidate
def test_pieces_that_overlap_by_the_stated_reach_score_as_the_whole(name):
    detector, (back, ahead) = fitted(name), fitted(name).reach
    for start, stop in ((335, 336), (940, 1003), (COUNT - 5, COUNT)):
        scores = detector.score(piece(start - back, stop + ahead))
        assert_same(scores[back : back + stop - start], whole(name)[start:stop])
    assert np.isnan(detector.score(piece(0, detector.first_scores.back))).all()
    assert detector.score(piece(0, 0)).shape == (0,)
    assert (ahead > 0) == detector.looks_ahead == (f"{name}-causal" in CATALOGUE)


@every_candidate
def test_single_rows_score_as_in_the_whole(name):
    positions = np.array([0, 335, 336, 950, COUNT - 2, COUNT - 1])
    assert_same(fitted(name).score_at(SERIES, positions), whole(name)[positions])


@every_piecewise_candidate
def test_no_window_spans_a_gap(name):
    cut = replace(SERIES, starts=np.isin(np.arange(COUNT), [0, 340]))
    apart = [fitted(name).score(part) for part in (piece(0, 340), piece(340, 500))]
    assert_same(fitted(name).score(cut.head(500)), np.concatenate(apart))


@every_candidate
def test_rows_as_far_out_as_preprocessing_allows_score_finite(name):
    part = piece(800 - fitted(name).reach.back, 1000)
    part.rows[-50:-47] = [[810, -810, 810], [-810, 810, 0], [810, 810, 810]]
    assert np.isfinite(fitted(name).score(part)[fitted(name).reach.back :]).all()


@pytest.mark.parametrize("name", [name for name in NAMES if not name.endswith("-causal")])
def test_the_same_seed_gives_the_same_scores_with_shared_searches_or_without(name):
    candidate, searches = CATALOGUE[name], SearchCache(depth=150)
    if "steps" in candidate.params:
        candidate = Candidate.of(candidate.family, candidate.params | {"steps": 3})
    first = fit(candidate)[0] if "steps" in candidate.params else fitted(name)
    np.random.seed(123)  # noqa: NPY002
    again, part = fit(candidate, searches=searches)[0], piece(800 - first.reach.back, 1000)
    np.testing.assert_array_equal(again.score(part, searches), first.score(part))


RESCORE = """
import sys, pathlib, safetensors.numpy
from tests.support.abridged import CATALOGUE
from uoms.detectors.preprocessing.series import Series
folder = pathlib.Path(sys.argv[1])
load = lambda name: safetensors.numpy.load_file(folder / name)
series = Series(**load("series"))
scores = {name: CATALOGUE[name].detector(load(name)).score(series) for name in sys.argv[2:]}
safetensors.numpy.save_file(scores, folder / "scores")
assert not {"torch", "sklearn"} & sys.modules.keys()
"""


def test_state_is_plain_arrays_that_score_alike_in_a_new_process_without_torch(tmp_path):
    part = piece(0, 350 + max(fitted(name).reach.ahead for name in NAMES))
    safetensors.numpy.save_file({"rows": part.rows} | part.timing(), tmp_path / "series")
    for name in NAMES:
        safetensors.numpy.save_file(fitted(name).state, tmp_path / name)
    subprocess.run([sys.executable, "-c", RESCORE, tmp_path, *NAMES], check=True)
    scores = safetensors.numpy.load_file(tmp_path / "scores")
    for name in NAMES:
        expected = fitted(name).score(part) if name in BATCH_ONLY else whole(name)
        assert_same(scores[name][:350], expected[:350])


@every_family
def test_a_causal_twin_learns_what_its_twin_does(family):
    np.testing.assert_equal(fit(brief(family, causal=True))[0].state, fit(brief(family))[0].state)


@every_family
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_short_series_gets_smaller_windows_and_says_so(family):
    detector, fitting = fit(brief(family, smooth=500), SERIES.head(48))
    assert "smooth lowered from 500 to 12 to fit the data" in fitting.notes
    assert np.isfinite(detector.score(SERIES.head(60))[-1])
    with pytest.raises(UnsuitableError, match="needs"):
        fit(brief(family), SERIES.head(3))


@every_family
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_flat_training_part_gives_finite_scores_that_rise_when_it_moves(family):
    rows = np.full((300, 2), 0.5)
    rows[250:254] += [[0.3], [-0.2], [0.4], [0.1]]
    series = Series.unbroken(rows, np.arange(300.0))
    scores = fit(brief(family), series.head(200))[0].score(series)
    assert np.isfinite(scores[50:]).all()
    assert scores[252] > scores[220]


@every_family
def test_stated_caps_are_kept_and_reported(family, monkeypatch):
    needs = replace(FAMILIES[family].needs, max_rows=60, max_columns=2)
    monkeypatch.setattr(FAMILIES[family], "needs", needs)
    detector, fitting = fit(brief(family))
    assert fitting.training_rows <= 60
    assert "trained on a sample of 60" in " ".join(fitting.notes)
    assert "trained on a random projection to 2 columns" in fitting.notes
    assert_same(detector.score(piece(100, 200))[50], detector.score(SERIES.head(300))[150])


@pytest.mark.parametrize("family", ["LSTM", "DeepLog", "CNN"])
def test_the_forecast_in_numpy_is_the_one_that_torch_trained(family, monkeypatch):
    import torch

    built, build = [], FAMILIES[family]._build
    monkeypatch.setattr(FAMILIES[family], "_build", lambda *a: built.append(build(*a)) or built[0])
    detector, rows = fit(brief(family, window=7))[0], SERIES.rows[:20]
    windows = torch.tensor(np.array([rows[:7], rows[5:12]]), dtype=torch.float32)
    expected = built[0](windows).detach().numpy()
    np.testing.assert_allclose(detector._forecast(rows, np.array([0, 5])), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["wknn-k1-wshort", "wknn-k1-wlong", "profile-wlong"])
def test_a_training_window_is_not_its_own_neighbour(name):
    scores = whole(name)
    assert np.median(scores[100:300]) == pytest.approx(np.median(scores[750:900]), rel=0.15)
    assert scores[IN_TRAINING].min() > scores[100:300].max()


def test_telemanom_prunes_peaks_that_do_not_stand_clear():
    from uoms.detectors.families.sequence.telemanom import threshold

    errors = np.random.default_rng(0).uniform(0.9, 1.1, 2000)
    errors[500:520] = 1.22
    assert threshold(errors, prune=0.01) < 1.22
    assert threshold(errors, prune=0.13) == 1.22
    errors[500:520] = 1.5
    assert 1.1 < threshold(errors, prune=0.13) < 1.5

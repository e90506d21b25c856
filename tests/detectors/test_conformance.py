"""The five rules of `uoms.detectors.base.detector`, for every candidate that scores single rows."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import safetensors.numpy
from sklearn.metrics import roc_auc_score

from tests.support.rowwise import on_rows
from uoms.detectors.base.detector import Detector, FitContext, UnsuitableError
from uoms.detectors.catalogue import presets, registry
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.neighbours.search import SearchCache

# test_context_conformance.py does the same for the detectors that read a table's own cells.
CATALOGUE = {
    name: each
    for name, each in presets.CATALOGUE.items()
    if not (each.series_only or each.reads_context)
}
# test_committees.py does the same for the ensembles' families, whose members decide what they need.
FAMILIES = {name: each for name, each in registry.FAMILIES.items() if issubclass(each, Detector)}
del FAMILIES["XGBOD"]  # It learns from events, and is tested with them.

every_candidate = pytest.mark.parametrize("name", CATALOGUE)
every_family = pytest.mark.parametrize("family", FAMILIES)


def make_rows():
    """Correlated columns, one of whole numbers, duplicates, and outliers in both parts."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(500, 6))
    rows[:, 1] += rows[:, 0]
    rows[:, 5] = rows[:, 5].round()
    rows[100:110] = rows[100]
    outliers = np.isin(np.arange(500), [10, 20, 30, 410, 420, 430, 440, 450])
    rows[outliers] = rng.choice([-1, 1], (8, 6)) * rng.uniform(6, 10, (8, 6))
    rows = (rows - rows.min(axis=0)) / np.ptp(rows, axis=0)
    return rows, outliers


ROWS, OUTLIERS = make_rows()
TRAINING = ROWS[:400]


def fit(candidate, rows=TRAINING, seed=1, **given):
    detector, fitting = on_rows(candidate.detector()), FitContext(seed, **given)
    detector.fit(rows, fitting)
    return detector, fitting


@cache
def fitted(name):
    return fit(CATALOGUE[name])[0]


def brief(family):
    """The family's defaults, with hardly any training where the test does not need it."""
    return Candidate.of(family, {"steps": 10} if FAMILIES[family].needs.neural else {})


def assert_same(scores, expected):
    np.testing.assert_allclose(scores, expected, rtol=1e-10, atol=1e-11)


def test_a_wide_table_is_sampled_by_its_cells_and_the_candidate_says_so(monkeypatch):
    monkeypatch.setattr("uoms.detectors.base.detector.MAX_TRAINING_CELLS", 6 * 600)
    fitting = fit(CATALOGUE["ecod"], np.vstack([ROWS, ROWS]))[1]
    assert (fitting.training_rows, fitting.notes) == (600, ["trained on a sample of 600 rows"])


@every_family
def test_a_second_fit_leaves_nothing_of_the_first(family):
    detector = fit(brief(family), ROWS[200:] / 2)[0]
    detector.score(ROWS)
    detector.fit(TRAINING, FitContext(1))
    assert_same(detector.score(ROWS), fit(brief(family))[0].score(ROWS))


@every_candidate
def test_planted_outliers_score_highest_whether_trained_on_or_new(name):
    scores = fitted(name).score(ROWS)
    assert np.isfinite(scores).all()
    # It rebuilds whatever lies along the major components, and here those are all but one.
    slack = 0.1 if name == "pca-process" else 0
    assert roc_auc_score(OUTLIERS[400:], scores[400:]) > 0.95 - slack
    assert roc_auc_score(OUTLIERS[:400], scores[:400]) > 0.9 - slack


@every_candidate
@pytest.mark.parametrize("value", [-810.0, 810.0])
def test_a_row_as_far_out_as_preprocessing_allows_scores_finite_and_high(name, value):
    far = value * np.array([[1, -1, 1, 1, -1, 1]])
    (score,) = fitted(name).score(far)
    assert np.isfinite(score)
    assert score > np.quantile(fitted(name).score(ROWS), 0.9)


@every_candidate
def test_a_score_does_not_depend_on_the_batch(name):
    detector = fitted(name)
    together, picked = detector.score(ROWS), [0, 10, 100, 105, 399, 400, 410, 499]
    assert_same([detector.score(ROWS[[row]])[0] for row in picked], together[picked])
    assert_same(detector.score(ROWS[OUTLIERS]), together[OUTLIERS])
    assert_same(detector.score(np.asfortranarray(ROWS[::-1]))[::-1], together)
    assert detector.score(ROWS[:0]).shape == (0,)


@every_candidate
def test_the_same_seed_gives_the_same_scores_with_shared_searches_or_without(name):
    np.random.seed(123)  # noqa: NPY002
    searches = SearchCache(depth=150)
    again, _ = fit(CATALOGUE[name], searches=searches)
    np.testing.assert_array_equal(again.score(ROWS, searches), fitted(name).score(ROWS))


RESCORE = """
import sys, pathlib, numpy, safetensors.numpy
from uoms.detectors.catalogue.presets import CATALOGUE
from tests.support.rowwise import on_rows
folder = pathlib.Path(sys.argv[1])
rows = numpy.load(folder / "rows.npy")
names = sys.argv[2:]
load = lambda name: safetensors.numpy.load_file(folder / name)
scores = {name: on_rows(CATALOGUE[name].detector(load(name))).score(rows) for name in names}
safetensors.numpy.save_file(scores, folder / "scores")
assert not {"torch", "sklearn"} & sys.modules.keys()
"""


def test_state_is_plain_arrays_that_score_alike_in_a_new_process_without_torch(tmp_path):
    np.save(tmp_path / "rows.npy", ROWS)
    for name in CATALOGUE:
        safetensors.numpy.save_file(fitted(name).state, tmp_path / name)
    subprocess.run([sys.executable, "-c", RESCORE, tmp_path, *CATALOGUE], check=True)
    scores = safetensors.numpy.load_file(tmp_path / "scores")
    for name in CATALOGUE:
        assert_same(scores[name], fitted(name).score(ROWS))


@every_family
def test_stated_caps_are_kept_and_reported(family, monkeypatch):
    needs = replace(FAMILIES[family].needs, max_rows=60)
    monkeypatch.setattr(FAMILIES[family], "needs", needs)
    capped, fitting = fit(brief(family))
    assert "trained on a sample of 60 rows" in fitting.notes
    assert fitting.reduced
    assert_same(capped.score(ROWS), fit(brief(family), TRAINING[:60])[0].score(ROWS))


@every_family
def test_too_few_rows_are_refused_and_the_stated_minimum_works(family):
    needs = FAMILIES[family].needs
    smallest = TRAINING[: needs.min_rows, : needs.min_columns]
    with pytest.raises(UnsuitableError, match="training rows"):
        fit(brief(family), smallest[:-1])
    assert np.isfinite(fit(brief(family), smallest)[0].score(ROWS[:, : needs.min_columns])).all()


@every_family
def test_a_wide_table_is_projected_where_the_family_says_so(family):
    rows = np.random.default_rng(0).random((100, 90 if family == "MCD" else 600))
    detector, fitting = fit(brief(family), rows)
    assert fitting.reduced == (FAMILIES[family].needs.max_columns is not None)
    assert_same(detector.score(rows[7:8]), detector.score(rows)[7])


@every_family
def test_a_clump_of_duplicates_is_normal_and_its_neighbours_do_not_explode(family):
    rng = np.random.default_rng(0)
    rows = np.full((400, 4), 0.5)
    rows[::4] += rng.normal(0, 0.03, (100, 4))
    detector, _ = fit(Candidate.of(family, {}), rows)
    clump, beside, far = detector.score(0.5 + np.array([[0.0], [1e-3], [0.5]]) * [1, -1, 1, 1])
    assert np.isfinite(detector.score(rows)).all()
    assert far > max(clump, beside)


NO_KERNEL = "CUDA error: no kernel image is available for execution on the device"


@every_family
def test_only_neural_families_ask_for_a_gpu(family, monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    assert fit(brief(family), device="auto")[1].ran_on == "cpu"
    fitting = fit(brief(family), device="cuda")[1]
    assert fitting.ran_on == "cpu"
    assert any("no CUDA device" in note for note in fitting.notes) == FAMILIES[family].needs.neural


@pytest.mark.parametrize("family", [name for name, f in FAMILIES.items() if f.needs.neural])
def test_training_keeps_every_tensor_on_the_chosen_device(family, monkeypatch):
    """Torch's meta device refuses CPU tensors as a GPU does, but has no weights to hand back."""
    monkeypatch.setattr(
        "uoms.detectors.families.neural.devices.choose_device", lambda wanted: "meta"
    )
    monkeypatch.setattr("uoms.detectors.families.neural.optimiser.adam", lambda *a, **k: None)
    with pytest.raises(NotImplementedError, match="copy out of meta"):
        fit(Candidate.of(family, {"steps": 2}))


@pytest.mark.parametrize("family", [name for name, f in FAMILIES.items() if f.needs.neural])
@pytest.mark.parametrize(
    ("message", "note"),
    [
        ("CUDA out of memory. Tried to allocate 2.00 GiB", "ran out of GPU memory"),
        ("CUBLAS_STATUS_ALLOC_FAILED", "ran out of GPU memory"),
        (f"{NO_KERNEL}\nCompile with `TORCH_USE_CUDA_DSA`", f"failed on the GPU ({NO_KERNEL})"),
        ("Failed to find C compiler.", "failed on the GPU (Failed to find C compiler.)"),
    ],
)
def test_a_fault_of_the_gpu_gives_what_the_cpu_gives(family, message, note, failing_gpu):
    candidate = Candidate.of(family, {"steps": 2})
    expected, on_cpu = fit(candidate, device="cpu")
    failing_gpu(message)
    detector, fitting = fit(candidate, device="auto")
    assert fitting.ran_on == "cpu"
    assert sorted(fitting.notes) == sorted([*on_cpu.notes, f"{note}, and trained on the CPU"])
    np.testing.assert_equal(detector.state, expected.state)


def test_a_fault_that_is_not_the_gpus_is_not_hidden(failing_gpu, monkeypatch):
    failing_gpu(NO_KERNEL)
    monkeypatch.setattr("uoms.detectors.families.neural.optimiser.adam", lambda *a, **k: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        fit(Candidate.of("FeatureConvAE", {"steps": 2}), device="auto")


def test_training_on_cuda_makes_cudnn_deterministic(failing_gpu):
    from torch.backends import cudnn

    failing_gpu(NO_KERNEL)
    with cudnn.flags(benchmark=True, deterministic=False):
        fit(Candidate.of("FeatureConvAE", {"steps": 2}), device="auto")
        assert (cudnn.deterministic, cudnn.benchmark) == (True, False)


@pytest.fixture
def failing_gpu(monkeypatch):
    """Torch reports a GPU, and putting a tensor there or freeing one raises the given message."""
    import torch

    def install(message, as_tensor=torch.as_tensor):
        def fail():
            raise RuntimeError(message)

        def place(values, dtype, device):
            if device == "cuda":
                fail()
            return as_tensor(values, dtype=dtype, device=device)

        monkeypatch.setattr("torch.cuda.is_available", lambda: True)
        monkeypatch.setattr("torch.as_tensor", place)
        monkeypatch.setattr("torch.cuda.empty_cache", fail)

    return install


def test_cuda_is_used_where_there_is_one_unless_the_cpu_is_asked_for(monkeypatch):
    from uoms.detectors.families.neural.devices import choose_device

    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    assert [choose_device(wanted) for wanted in ("auto", "cuda", "cpu")] == ["cuda", "cuda", "cpu"]

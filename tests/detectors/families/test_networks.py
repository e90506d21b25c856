"""The networks that rebuild or forecast their input, and the training that they share."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from uoms.core.errors import InputError
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import CATALOGUE
from uoms.detectors.families.neural import training_loop
from uoms.detectors.families.neural.optimiser import Optimiser
from uoms.detectors.families.neural.settings import TrainingParams
from uoms.detectors.families.neural.torch_autoencoders import corrupt, sparsity_penalty
from uoms.detectors.families.neural.training import Trainer
from uoms.detectors.preprocessing.series import Series

_rng = np.random.default_rng(0)
ROWS = np.sin(np.arange(200)[:, None] / 3 + np.arange(8)) / 4 + _rng.normal(0.5, 0.03, (200, 8))
SERIES = Series.unbroken(ROWS)
DEEP = ["ae-deep", "conv-ae", "lstm-deep", "lstm-ae", "lstm-vae"]
PROCESS = [f"{stem}-process" for stem in ["ae", "dae", "sae", "cae", "lstm", "gru", "lstm-ae"]]


def fit(name, series=SERIES, **changes):
    named = CATALOGUE[name]
    detector = Candidate.of(named.family, named.params | {"steps": 3} | changes).detector()
    detector.fit(series, fitting := FitContext(1))
    return detector, fitting


@pytest.fixture
def jobs(monkeypatch):
    found, train_jobs = [], training_loop.train_jobs
    monkeypatch.setattr(
        training_loop, "train_jobs", lambda given: found.extend(given) or train_jobs(given)
    )
    return found


@pytest.fixture
def batches(monkeypatch):
    """The windows of each step, and the rate that it moved at."""
    found, minimise = [], training_loop._StackedTraining._train_batch

    def record(self, ends):
        found.append((ends.tolist(), self._optimiser._scales[0]))
        minimise(self, ends)

    monkeypatch.setattr(training_loop._StackedTraining, "_train_batch", record)
    return found


def with_validation_losses(monkeypatch, *losses):
    given = iter(losses)
    monkeypatch.setattr(
        training_loop._StackedTraining, "_validate", lambda self, tail: [next(given)]
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ae-deep", (1, "mae", "adam", 0.005, 40, 32, 0.2, 3, 0.99, True)),
        ("conv-ae", (60, "mse", "adam", 0.001, 100, 32, 0.1, 5, 0.999, True)),
        ("lstm-deep", (5, "mae", "adam", 0.001, 25, 32, 0.2, 10, 0.99, False)),
        ("lstm-ae", (10, "mae", "adam", 0.001, 100, 32, 0.1, 5, 0.99, False)),
        ("lstm-vae", (5, "mae", "rmsprop", 0.001, 20, 32, 0.1, 5, 0.999, True)),
        *((name, (1, "mse", "adam", 0.001, 100, 512, 0.1, 10, None, True)) for name in PROCESS[:4]),
        *(
            (name, (50, "mse", "adam", 0.001, 100, 512, 0.1, 10, None, True))
            for name in PROCESS[4:]
        ),
    ],
)
def test_the_named_networks_train_as_published(name, expected):
    names = "window loss optimiser learning_rate epochs batch validation patience quantile shuffle"
    settings = {"window": 1} | CATALOGUE[name].settings
    assert tuple(settings[each] for each in names.split()) == expected


@pytest.mark.parametrize(
    ("name", "prefix", "shapes"),
    [
        ("ae-deep", "weight", [(5, 8), (4, 5), (2, 4), (4, 2), (5, 4), (8, 5)]),
        ("conv-ae", "kernel", [(32, 7, 8), (16, 7, 32), (16, 7, 16), (32, 7, 16), (8, 7, 32)]),
        ("lstm-deep", "lstm.weight", [(400, 108), (400, 200)]),
        ("lstm-ae", "lstm.weight", [(400, 108), (400, 200)]),
        ("lstm-vae", "lstm.weight", [(128, 40), (128, 132), (32, 40)]),
        ("sae-process", "weight", [(8, 8), (2, 8), (8, 2), (8, 8)]),
        ("cae-process", "kernel", [(16, 3, 1), (8, 3, 16), (8, 3, 8), (16, 3, 8), (1, 3, 16)]),
        ("gru-process", "gru.hidden_weight", [(192, 64)]),
        ("lstm-ae-process", "lstm.weight", [(256, 72), (256, 128)]),
    ],
)
def test_the_layers_are_the_published_ones(name, prefix, shapes):
    state = fit(name, steps=1)[0].state
    assert [state[k].shape for k in sorted(state) if k.startswith(f"network.{prefix}.")] == shapes


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *((name, {}) for name in DEEP + PROCESS),
        ("conv-ae", {"window": 13, "channels": "one"}),
        ("lstm-ae", {"hidden": [6, 4]}),
        ("lstm-deep", {"window": 1}),
    ],
)
def test_numpy_scores_the_errors_of_the_network_that_torch_trained(name, changes, jobs):
    detector = fit(name, **changes)[0]
    (job,), ends = jobs, np.array([70, 150])
    windows = job.rows[ends[:, None] + np.arange(1 - job.length, 1)]
    if job.length == 1:
        windows = torch.tensor((ROWS - ROWS.mean(0)) / ROWS.std(0)).float()[ends, None]
    errors = job.network.eval().errors_and_penalty(windows, job.trainer)[0].detach().numpy()
    errors = errors.reshape(2, -1, 8)[:, -1 if name == "lstm-ae-process" else 0 :]
    expected = np.abs(errors).mean(axis=1).sum(axis=1) if name in DEEP else (errors**2).mean((1, 2))
    np.testing.assert_allclose(detector.window_scores(SERIES)[ends], expected, rtol=1e-4)


@pytest.mark.parametrize(("name", "quantile"), [("ae-deep", 0.99), ("lstm-vae", 0.999)])
def test_the_own_threshold_is_half_again_a_quantile_of_the_training_errors(name, quantile):
    detector = fit(name)[0]
    expected = 1.5 * np.nanquantile(detector.window_scores(SERIES), quantile)
    assert detector.state["own_threshold"] == pytest.approx(expected)


@pytest.mark.parametrize("window", [1, 2, 5, 12])
def test_a_row_takes_the_least_error_of_the_windows_that_hold_it(window):
    detector = fit("lstm-vae", window=window)[0]
    series = replace(SERIES, starts=np.isin(np.arange(200), [0, 90, 94]))
    windows = detector.window_scores(series)
    expected = [
        np.fmin.reduce(windows[row : row + 1 + min(window - 1, series.after[row])])
        for row in range(200)
    ]
    np.testing.assert_array_equal(detector.score(series), expected)
    assert np.isnan(expected).sum() == (4 if window > 4 else 0)


def test_epochs_leave_out_the_tail_of_the_series_and_can_keep_its_order(batches):
    fit("ae-deep", steps=None, epochs=2, shuffle=False, standardise="off")
    assert [len(ends) for ends, _ in batches] == [32] * 10
    batches.clear()
    fit("lstm-ae", steps=None, epochs=1, hidden=[4])
    assert [end for ends, _ in batches for end in ends] == list(range(9, 181))


def test_a_network_of_single_rows_is_validated_on_the_latest_ones(jobs):
    fit("ae-deep", standardise="off")
    np.testing.assert_allclose(jobs[0].rows[jobs[0].ends], ROWS, rtol=1e-6)


def test_training_stops_after_its_patience_and_can_restore_the_best_epoch(monkeypatch, batches):
    with_validation_losses(monkeypatch, 3, 1)
    best = fit("ae-process", steps=None, epochs=2)[0].state
    for restore in (True, False):
        batches.clear()
        with_validation_losses(monkeypatch, 3, 1, 2, 2, 2, 0)
        state = fit("ae-process", steps=None, patience=3, restore_best=restore)[0].state
        assert len(batches) == 5
        assert np.array_equal(state["network.weight.0"], best["network.weight.0"]) == restore


def test_the_schedulers_lower_the_rate(monkeypatch, batches):
    with_validation_losses(monkeypatch, *[1] * 20)
    fit("ae-process", steps=None)
    assert [learning_rate_scale for _, learning_rate_scale in batches] == [1] * 6 + [0.1] * 5
    batches.clear()
    fit("ae-process", steps=None, epochs=3, scheduler="cosine")
    assert [learning_rate_scale for _, learning_rate_scale in batches] == pytest.approx(
        [1, 0.75, 0.25]
    )


def test_steps_cut_the_epochs_short_and_the_candidate_says_so(batches):
    assert fit("ae-deep", steps=7)[1].notes == ["stopped in epoch 2 of 40, after 7 steps"]
    assert len(batches) == 7
    assert fit("ae-deep", steps=10, epochs=2)[1].notes == []


@pytest.mark.parametrize(
    ("kind", "theirs"),
    [("sgd", {}), ("rmsprop", {"alpha": 0.9, "eps": 1e-7}), ("adam", {})],
)
def test_the_optimisers_move_as_torchs_own(kind, theirs):
    from torch.optim import SGD, Adam, RMSprop

    ours, other = (Trainer(FitContext(), TrainingParams()).dense(3, 2) for _ in range(2))
    optimiser = Optimiser(ours, 0.05, kind, 0.01)
    build = {"sgd": SGD, "rmsprop": RMSprop, "adam": Adam}[kind]
    reference = build(other.parameters(), lr=0.05, weight_decay=0.01, **theirs)
    for _ in range(3):
        optimiser.minimise(ours(torch.eye(3)).square().sum())
        reference.zero_grad()
        other(torch.eye(3)).square().sum().backward()
        reference.step()
    torch.testing.assert_close(ours.weights[0], other.weights[0])


def test_each_noise_corrupts_as_much_as_its_level_says():
    trainer, rows = Trainer(FitContext(), TrainingParams()), torch.full((400, 100), -2.0)
    assert corrupt(rows, "gaussian", 0.1, trainer).std() == pytest.approx(0.1, rel=0.05)
    peppered = corrupt(rows, "salt_and_pepper", 0.05, trainer)
    shares = [(peppered == value).float().mean() for value in (0, 1, -2)]
    assert shares == pytest.approx([0.025, 0.025, 0.95], abs=0.004)
    assert (corrupt(rows, "poisson", 0.1, trainer) - rows).mean() == pytest.approx(0.2, rel=0.05)


def test_the_sparse_penalty_is_the_divergence_of_each_units_mean_activity():
    codes = torch.tensor([[0.02, 0.4], [0.08, 0.6]])
    assert sparsity_penalty(codes, 0.05) == pytest.approx(0.05 * np.log(0.1) + 0.95 * np.log(1.9))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ae-process", {"noise": "poisson"}),
        ("ae-process", {"loss": "mae"}),
        ("sae-process", {"sparsity": 0}),
        ("lstm-vae", {"beta": 0}),
        ("conv-ae", {"dropout": 0}),
    ],
)
def test_a_setting_reaches_the_training(name, changes):
    assert not np.allclose(fit(name, **changes)[0].score(SERIES), fit(name)[0].score(SERIES), 1e-9)


@pytest.mark.parametrize("name", ["ae-process", "cae-process", "lstm-vae", "lstm-deep"])
def test_standardising_and_the_dropping_of_extremes_can_be_switched(name):
    wild = Series.unbroken(ROWS + 50 * (np.arange(200) == 100)[:, None])
    detector, kept = fit(name, wild, standardise="off")
    assert (detector.state["mean"] == 0).all()
    assert (detector.state["scale"] == 1).all()
    assert fit(name, wild, drop_extremes=True)[1].training_rows < kept.training_rows


def test_a_constant_column_is_divided_by_one():
    rows = np.column_stack([ROWS, np.full(200, 0.3)])
    assert fit("lstm-vae", Series.unbroken(rows))[0].state["scale"][-1] == 1


@pytest.mark.parametrize(
    ("family", "params", "message"),
    [
        ("LSTM", {"steps": None}, "give steps or epochs"),
        ("GRU", {"patience": 3}, "need epochs"),
        ("ConvAE", {"validation": 0}, "need validation"),
        ("ConvAE", {"kernel": 4}, '"kernel".*odd'),
        ("FeatureConvAE", {"dropout": 1}, '"dropout".*less than 1'),
        ("AutoEncoder", {"sparsity": 1}, "sigmoid"),
        ("AutoEncoder", {"noise": "salt_and_pepper", "noise_level": 2}, "at most 1"),
    ],
)
def test_settings_that_cannot_be_followed_are_refused(family, params, message):
    with pytest.raises(InputError, match=message):
        Candidate.of(family, params)


def test_new_settings_stay_out_of_an_old_name_and_a_long_name_is_cut():
    assert CATALOGUE["ae-z8"].params.keys() == {"hidden", "latent_dim", "steps", "learning_rate"}
    params = CATALOGUE["lstm-deep"].params
    first, second = (Candidate.of("LSTM", params | {"window": n}).name for n in (5, 6))
    assert first != second
    assert len(first) <= 120

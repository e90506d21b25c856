"""The gradients that the families state by hand, against autograd's of their papers' losses."""

import numpy as np
import pytest
import torch
from torch.nn import functional

from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.neural import mlp
from uoms.detectors.families.neural.settings import LEAK
from uoms.detectors.preprocessing.series import Series

ROWS = np.random.default_rng(0).normal(size=(60, 6)) * np.arange(1, 7)


class Twin:
    """A network in torch, with the weights that ours had at its step. Rows are rows here."""

    def __init__(self, ours):
        self.layers = [torch.tensor(np.array(each), requires_grad=True) for each in ours.layers]
        self.stated, self.bias = [np.array(each) for each in ours.gradients], ours.bias

    def __call__(self, *inputs):
        values = torch.cat(inputs, dim=1)
        for index, layer in enumerate(self.layers):
            values = functional.leaky_relu(values, LEAK) if index else values
            values = values @ layer[:, :-1].T + self.bias * layer[:, -1]
        return values


def telling(real, fake):
    return functional.softplus(-real).mean() + functional.softplus(fake).mean()


def autoencoder(state, network, batch, noise):
    return [(network(batch + 0.2 * noise) - batch).square().mean()]


def vae(state, encoder, decoder, batch, noise):
    mean, log_variance = encoder(batch).chunk(2, dim=1)
    log_variance = log_variance.clamp(-10, 5)
    error = (decoder(mean + (log_variance / 2).exp() * noise) - batch).square().sum()
    divergence = (mean.square() + log_variance.exp() - log_variance - 1).sum()
    return [(error + 0.7 * divergence) / (2 * len(batch))] * 2


def deep_svdd(state, network, batch):
    return [(network(batch) - torch.tensor(state["centre"])).square().sum(dim=1).mean()]


def anogan(state, generator, discriminator, batch, noise):
    fake = discriminator(generator(noise))
    return [functional.softplus(-fake).mean(), telling(discriminator(batch), fake)]


def so_gaal(state, generator, discriminator, batch, uniform, coin):
    standard = torch.tensor((ROWS - state["mean"]) / state["scale"]).float()
    low, high = standard.amin(0) - 1, standard.amax(0) + 1
    noise = low + (high - low) * uniform
    fake = discriminator(noise + (coin < 0.5) * generator(noise))
    return [functional.softplus(-fake).mean(), telling(discriminator(batch), fake)]


def alad(state, encoder, decoder, joint, row_cycle, code_cycle, batch, noise):
    encoded, made = encoder(batch), decoder(noise)
    logits = [
        (joint(batch, encoded), joint(made, noise)),
        (row_cycle(batch, batch), row_cycle(batch, decoder(encoded))),
        (code_cycle(noise, noise), code_cycle(noise, encoder(made))),
    ]
    fooling = (decoder(encoded) - batch).square().mean() + sum(telling(f, r) for r, f in logits)
    return [fooling] * 2 + [sum(telling(real, fake) for real, fake in logits)] * 3


def lunar(state, network, offset, batch):
    real, made_up = (
        offset((network(each.log1p()).softmax(dim=1) * each).sum(dim=1, keepdim=True).log1p())
        for each in batch.chunk(2, dim=1)
    )
    return [telling(made_up, real)] * 2


LOSSES = {
    "AutoEncoder": autoencoder,
    "VAE": vae,
    "DeepSVDD": deep_svdd,
    "AnoGAN": anogan,
    "SO-GAAL": so_gaal,
    "ALAD": alad,
    "LUNAR": lunar,
}


def train(family, steps):
    settings = {"steps": steps} | ({"beta": 0.7} if family == "VAE" else {})
    detector = Candidate.of(family, settings).detector()
    detector.fit(Series.unordered(ROWS), FitContext(1, known_good=True))
    return detector.state


@pytest.mark.parametrize("family", LOSSES)
def test_each_network_gets_the_gradient_of_its_loss(family, monkeypatch):
    twins, draws = [], []

    def record(name):
        original = getattr(mlp.MLPTrainer, name)

        def draw(trainer, *arguments):
            drawn = original(trainer, *arguments)
            batch = next(drawn) if name == "batches" else drawn
            if not twins:
                draws.append(torch.tensor(batch).T)
            return [batch] if name == "batches" else batch

        monkeypatch.setattr(mlp.MLPTrainer, name, draw)

    for name in ("batches", "normal", "uniform"):
        record(name)
    monkeypatch.setattr(mlp.MLP, "step", lambda network: twins.append(Twin(network)))
    state = train(family, 1)
    for twin, loss in zip(twins, LOSSES[family](state, *twins, *draws), strict=True):
        expected = torch.autograd.grad(loss, twin.layers, retain_graph=True)
        for stated, right in zip(twin.stated, expected, strict=True):
            assert right.abs().max() > 1e-4
            np.testing.assert_allclose(stated, right, atol=1e-4 * float(right.abs().max()))


def test_a_step_is_torchs_adam():
    trainer = mlp.MLPTrainer(FitContext(), 0, 0.05)
    ours = trainer.network(3, 2, momentum=0.5, decay=0.01)
    theirs = torch.tensor(ours.layers[0], requires_grad=True)
    adam = torch.optim.Adam([theirs], 0.05, (0.5, 0.999), weight_decay=0.01)
    for _ in range(20):
        theirs.grad = torch.tensor(gradient := trainer.normal(2, 4))
        ours.gradients[0] += gradient
        adam.step()
        ours.step()
    np.testing.assert_allclose(ours.layers[0], theirs.detach(), atol=1e-5)


@pytest.mark.parametrize("family", LOSSES)
def test_torch_trains_the_weights_that_numpy_does(family, monkeypatch):
    expected = train(family, 5)
    monkeypatch.setattr("uoms.detectors.families.neural.devices.choose_device", lambda _: "cpu:0")
    found = train(family, 5)
    assert found.keys() == expected.keys()
    for name, array in expected.items():
        np.testing.assert_allclose(found[name], array, atol=1e-3)

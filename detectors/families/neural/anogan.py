"""Anomaly detection with a generative adversarial network."""

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, State, blocks
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams

_FEATURE_WEIGHT = 0.1


class AnoGANParams(LatentParams):
    n_codes: int = Field(
        512, ge=8, le=16_384, description="Latent points searched; few leave gaps between them."
    )


class AnoGAN(NetworkBased[AnoGANParams]):
    """The loss of the generated row that best matches a row (Schlegl et al., 2017).

    The loss is the paper's: 0.9 of the residual and 0.1 of the gap between the discriminator's
    features. Departures from PyOD: the latent space is searched over a fixed set of random
    codes, all rows at once (PyOD descends row by row while fitting, and compares every new row
    with one generated row); rows are standardised; a fixed number of batches replaces epochs.
    """

    family = "AnoGAN"

    def _train(self, rows: Rows, trainer: MLPTrainer) -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        generator = trainer.network(code, *hidden[::-1], width, slower=3, momentum=0.5)
        discriminator = trainer.network(width, *hidden, 1, momentum=0.5)
        towards = trainer.cross_entropy_gradient
        for batch in trainer.batches(rows):
            made = generator(trainer.normal(code, batch.shape[1]))
            real, fake = discriminator(batch), discriminator(made.output)
            real.learn(towards(real.output, 1))
            fake.learn(towards(fake.output, 0))
            made.learn(fake.backward(towards(fake.output, 1), learn=False))
            generator.step()
            discriminator.step()
        generated = trainer.fetch(generator(trainer.normal(code, self.params.n_codes)).output).T
        return discriminator.arrays("discriminator") | {"generated": generated}

    def _embed(self, rows: Rows) -> Rows:
        features = forward(self.state, "discriminator", rows, features=True)
        return np.hstack([(1 - _FEATURE_WEIGHT) * rows, _FEATURE_WEIGHT * features])

    def _score_standardised(self, rows: Rows) -> Scores:
        from scipy.spatial.distance import cdist

        generated = self._embed(self.state["generated"].astype(np.float64))
        embedded, scores = self._embed(rows), np.empty(len(rows))
        for block in blocks(len(rows), len(generated)):
            scores[block] = cdist(embedded[block], generated, "cityblock").min(axis=1)
        return scores

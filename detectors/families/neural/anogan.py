"""Anomaly detection with a generative adversarial network."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, State, blocks
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams

if TYPE_CHECKING:
    from torch import Tensor

    from uoms.detectors.families.neural.training import Trainer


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

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        generator = trainer.dense(code, *hidden[::-1], width)
        discriminator = trainer.dense(width, *hidden, 1)
        generator_optimiser = trainer.optimiser(generator, slower=3, momentum=0.5)
        discriminator_optimiser = trainer.optimiser(discriminator, momentum=0.5)
        for batch in trainer.batches(rows):
            fake = discriminator(generator(trainer.normal(len(batch), code)))
            trainer.step_together(
                (discriminator_optimiser, trainer.discriminator_loss(discriminator(batch), fake)),
                (generator_optimiser, trainer.generator_loss(fake)),
            )
        generated = generator(trainer.normal(self.params.n_codes, code)).detach().cpu().numpy()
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

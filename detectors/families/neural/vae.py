"""The variational autoencoder."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, State, squared_norms
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams

if TYPE_CHECKING:
    from torch import Tensor

    from uoms.detectors.families.neural.training import Trainer


class VAEParams(LatentParams):
    beta: float = Field(
        1.0, ge=0, description="The weight of the KL term. A large one decodes all to the mean."
    )


class VAE(NetworkBased[VAEParams]):
    """The reconstruction error of a variational autoencoder (Kingma and Welling, 2014).

    Departures from PyOD: scoring decodes the mean code, where PyOD draws a random one; the KL
    term is in force, where PyOD's default clamps it to 0; a fixed number of large batches
    replaces epochs; hidden layers are leaky and have no dropout.
    """

    family = "VAE"

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        encoder = trainer.dense(width, *hidden, 2 * code)
        decoder = trainer.dense(code, *hidden[::-1], width)
        optimiser = trainer.optimiser(encoder, decoder)
        for batch in trainer.batches(rows):
            mean, log_variance = encoder(batch).chunk(2, dim=1)
            log_variance = log_variance.clamp(-10, 5)
            drawn = mean + (log_variance / 2).exp() * trainer.normal(*mean.shape)
            error = (decoder(drawn) - batch).square().sum()
            divergence = (mean.square() + log_variance.exp() - log_variance - 1).sum()
            optimiser.minimise((error + self.params.beta * divergence) / (2 * len(batch)))
        return encoder.arrays("encoder") | decoder.arrays("decoder")

    def _score_standardised(self, rows: Rows) -> Scores:
        codes = forward(self.state, "encoder", rows)[:, : self.params.latent_dim]
        return np.sqrt(squared_norms(rows - forward(self.state, "decoder", codes)))

"""The variational autoencoder."""

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Rows, Scores, State, squared_norms
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams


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

    def _train(self, rows: Rows, trainer: MLPTrainer) -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        encoder = trainer.network(width, *hidden, 2 * code)
        decoder = trainer.network(code, *hidden[::-1], width)
        xp, beta = trainer.xp, self.params.beta
        # A row's loss is half of: its squared error + β Σ (mean² + variance − log variance − 1).
        for batch in trainer.batches(rows):
            encoded, count = encoder(batch), batch.shape[1]
            mean, log_variance = encoded.output[:code], encoded.output[code:]
            clipped = log_variance.clip(-10, 5)
            deviation = xp.exp(clipped / 2)
            noise = deviation * trainer.normal(code, count)
            decoded = decoder(mean + noise)
            at_code = decoded.backward((decoded.output - batch) / count)
            at_mean = at_code + mean * (beta / count)
            at_log = (at_code * noise + (deviation * deviation - 1) * (beta / count)) / 2
            encoded.learn(xp.concatenate([at_mean, at_log * (clipped == log_variance)]))
            encoder.step()
            decoder.step()
        return encoder.arrays("encoder") | decoder.arrays("decoder")

    def _score_standardised(self, rows: Rows) -> Scores:
        codes = forward(self.state, "encoder", rows)[:, : self.params.latent_dim]
        return np.sqrt(squared_norms(rows - forward(self.state, "decoder", codes)))

"""Adversarially learned anomaly detection."""

from typing import TYPE_CHECKING

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams

if TYPE_CHECKING:
    from torch import Tensor

    from uoms.detectors.families.neural.training import Trainer


class ALAD(NetworkBased[LatentParams]):
    """How unlike its reconstruction a row looks to a bidirectional GAN (Zenati et al., 2018).

    Departures from PyOD, all back towards the paper: the two cycle discriminators see
    reconstructions, not unrelated samples; the score compares the discriminator's features, not
    its saturating output; there is no dropout, which PyOD leaves on while scoring. Ours alone:
    rows are standardised, and the reconstruction loss that PyOD offers is always on.
    """

    family = "ALAD"

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        encoder = trainer.dense(width, *hidden, code)
        decoder = trainer.dense(code, *hidden[::-1], width)
        joint, row_cycle, code_cycle = (
            trainer.dense(size, hidden[0], 1) for size in (width + code, 2 * width, 2 * code)
        )
        generator_optimiser = trainer.optimiser(encoder, decoder, momentum=0.5)
        discriminator_optimiser = trainer.optimiser(
            joint, row_cycle, code_cycle, slower=3, momentum=0.5
        )
        for batch in trainer.batches(rows):
            noise = trainer.normal(len(batch), code)
            encoded, made = encoder(batch), decoder(noise)
            reconstructed = decoder(encoded)
            logits = [
                (joint(batch, encoded), joint(made, noise)),
                (row_cycle(batch, batch), row_cycle(batch, reconstructed)),
                (code_cycle(noise, noise), code_cycle(noise, encoder(made))),
            ]
            discriminator_loss = rows.new_zeros(())
            generator_loss = (reconstructed - batch).square().mean()
            for real, fake in logits:
                discriminator_loss = discriminator_loss + trainer.discriminator_loss(real, fake)
                generator_loss = generator_loss + trainer.discriminator_loss(fake, real)
            trainer.step_together(
                (discriminator_optimiser, discriminator_loss), (generator_optimiser, generator_loss)
            )
        return encoder.arrays("encoder") | decoder.arrays("decoder") | row_cycle.arrays("cycle")

    def _score_standardised(self, rows: Rows) -> Scores:
        reconstructed = forward(self.state, "decoder", forward(self.state, "encoder", rows))
        same = forward(self.state, "cycle", np.hstack([rows, rows]), features=True)
        changed = forward(self.state, "cycle", np.hstack([rows, reconstructed]), features=True)
        return np.asarray(np.abs(same - changed).mean(axis=1))

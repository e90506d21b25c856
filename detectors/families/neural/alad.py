"""Adversarially learned anomaly detection."""

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State
from uoms.detectors.families.neural.mlp import MLP, Array, MLPTrainer
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import LatentParams


class ALAD(NetworkBased[LatentParams]):
    """How unlike its reconstruction a row looks to a bidirectional GAN (Zenati et al., 2018).

    Departures from PyOD, all back towards the paper: the two cycle discriminators see
    reconstructions, not unrelated samples; the score compares the discriminator's features, not
    its saturating output; there is no dropout, which PyOD leaves on while scoring. Ours alone:
    rows are standardised, and the reconstruction loss that PyOD offers is always on.
    """

    family = "ALAD"

    def _train(self, rows: Rows, trainer: MLPTrainer) -> State:
        width, hidden, code = rows.shape[1], self.params.hidden, self.params.latent_dim
        encoder = trainer.network(width, *hidden, code, momentum=0.5)
        decoder = trainer.network(code, *hidden[::-1], width, momentum=0.5)
        joint, row_cycle, code_cycle = (
            trainer.network(size, hidden[0], 1, slower=3, momentum=0.5)
            for size in (width + code, 2 * width, 2 * code)
        )
        towards = trainer.cross_entropy_gradient

        def judge(discriminator: MLP, target: int, *pair: Array) -> Array:
            """Teach it the pair's class. Give the gradient, at the pair, of the opposite class."""
            judged = discriminator(*pair)
            judged.learn(towards(judged.output, target))
            return judged.backward(towards(judged.output, 1 - target), learn=False)

        for batch in trainer.batches(rows):
            noise = trainer.normal(code, batch.shape[1])
            encoded, made = encoder(batch), decoder(noise)
            rebuilt, recoded = decoder(encoded.output), encoder(made.output)
            for discriminator, original in ((row_cycle, batch), (code_cycle, noise)):
                same = discriminator(original, original)
                same.learn(towards(same.output, 1))
            at_rebuilt = judge(row_cycle, 0, batch, rebuilt.output)[width:]
            at_rebuilt += (rebuilt.output - batch) * (2 / (width * batch.shape[1]))
            at_recoded = judge(code_cycle, 0, noise, recoded.output)[code:]
            at_encoded = judge(joint, 1, batch, encoded.output)[width:]
            at_made = judge(joint, 0, made.output, noise)[:width]
            encoded.learn(at_encoded + rebuilt.backward(at_rebuilt))
            made.learn(at_made + recoded.backward(at_recoded))
            for network in (encoder, decoder, joint, row_cycle, code_cycle):
                network.step()
        return encoder.arrays("encoder") | decoder.arrays("decoder") | row_cycle.arrays("cycle")

    def _score_standardised(self, rows: Rows) -> Scores:
        reconstructed = forward(self.state, "decoder", forward(self.state, "encoder", rows))
        same = forward(self.state, "cycle", np.hstack([rows, rows]), features=True)
        changed = forward(self.state, "cycle", np.hstack([rows, reconstructed]), features=True)
        return np.asarray(np.abs(same - changed).mean(axis=1))

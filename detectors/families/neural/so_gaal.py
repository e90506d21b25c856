"""Single-objective generative adversarial active learning."""

import numpy as np

from uoms.detectors.arrays import Rows, Scores, State
from uoms.detectors.families.neural.mlp import MLPTrainer
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import NetworkParams


class SOGAAL(NetworkBased[NetworkParams]):
    """A discriminator's belief that a row is one of the generated outliers (Liu et al., 2019).

    As in the paper, the generator stops learning after a third of the steps. Departures from
    PyOD: the score is the logit of being generated, where PyOD returns the probability of being
    real and so points the wrong way; the generator shifts uniform noise from a box somewhat
    wider than the data, and plain noise from that box stays among the outliers, so that the
    discriminator still knows the empty space once the generator has left it; training uses Adam
    on standardised rows.
    """

    family = "SO-GAAL"

    def _train(self, rows: Rows, trainer: MLPTrainer) -> State:
        width, hidden = rows.shape[1], self.params.hidden
        low = trainer.array(rows.min(axis=0)[:, None] - 1)
        extent = trainer.array(np.ptp(rows, axis=0)[:, None] + 2)
        generator = trainer.network(width, hidden[0], width, slower=10)
        discriminator = trainer.network(width, *hidden, 1)
        towards = trainer.cross_entropy_gradient
        for step, batch in enumerate(trainer.batches(rows)):
            noise = low + extent * trainer.uniform(*batch.shape)
            moved, shift = trainer.uniform(1, batch.shape[1]) < 0.5, generator(noise)
            real, fake = discriminator(batch), discriminator(noise + moved * shift.output)
            real.learn(towards(real.output, 1))
            fake.learn(towards(fake.output, 0))
            if 3 * step < self.params.steps:
                shift.learn(moved * fake.backward(towards(fake.output, 1), learn=False))
                generator.step()
            discriminator.step()
        return discriminator.arrays("discriminator")

    def _score_standardised(self, rows: Rows) -> Scores:
        return -forward(self.state, "discriminator", rows)[:, 0]

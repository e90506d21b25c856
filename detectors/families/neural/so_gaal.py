"""Single-objective generative adversarial active learning."""

from typing import TYPE_CHECKING

from uoms.detectors.arrays import Rows, Scores, State
from uoms.detectors.families.neural.network import NetworkBased, forward
from uoms.detectors.families.neural.settings import NetworkParams

if TYPE_CHECKING:
    from torch import Tensor

    from uoms.detectors.families.neural.training import Trainer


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

    def _train(self, rows: "Tensor", trainer: "Trainer") -> State:
        width, hidden = rows.shape[1], self.params.hidden
        low, high = rows.min(dim=0).values - 1, rows.max(dim=0).values + 1
        generator = trainer.dense(width, hidden[0], width)
        discriminator = trainer.dense(width, *hidden, 1)
        generator_optimiser = trainer.optimiser(generator, slower=10)
        discriminator_optimiser = trainer.optimiser(discriminator)
        for step, batch in enumerate(trainer.batches(rows)):
            noise = low + (high - low) * trainer.uniform(*batch.shape)
            moved = trainer.uniform(len(batch), 1) < 0.5
            fake = discriminator(noise + moved * generator(noise))
            discriminator_loss = trainer.discriminator_loss(discriminator(batch), fake)
            if 3 * step < self.params.steps:
                trainer.step_together(
                    (discriminator_optimiser, discriminator_loss),
                    (generator_optimiser, trainer.generator_loss(fake)),
                )
            else:
                discriminator_optimiser.minimise(discriminator_loss)
        return discriminator.arrays("discriminator")

    def _score_standardised(self, rows: Rows) -> Scores:
        return -forward(self.state, "discriminator", rows)[:, 0]

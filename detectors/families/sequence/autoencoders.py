"""The autoencoders of whole windows."""

from abc import abstractmethod
from itertools import repeat
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np
from pydantic import Field

from uoms.detectors.arrays import Floats, Indices, Scores, State, blocks, standardised
from uoms.detectors.base.detector import FitContext, with_defaults
from uoms.detectors.base.series_detector import Reach
from uoms.detectors.base.windows import moving_mean, windows_of
from uoms.detectors.families.neural.convolution import ConvolutionParams, reconstruct_by_convolution
from uoms.detectors.families.neural.network import forward
from uoms.detectors.families.neural.settings import ErrorParams, Widths, reduce_errors
from uoms.detectors.families.sequence import cells
from uoms.detectors.families.sequence.windowed import WindowedNetwork, WindowedParams
from uoms.detectors.preprocessing.series import Series

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training import TrainableNetwork, Trainer

STEP_LIMIT = 1200
"""Enough steps for all the published epochs on 400 rows. It bounds training on a long series."""
_ABOUT_LAYERS = "The encoder's layers. The decoder mirrors them."


@with_defaults(
    steps=STEP_LIMIT,
    learning_rate=1e-3,
    epochs=100,
    batch=32,
    weight_decay=0.0,
    validation=0.1,
    patience=5,
    error="absolute",
    quantile=0.999,
)
class WindowAutoencoderParams(WindowedParams, ErrorParams):
    placement: Literal["minimum", "middle", "last"] = Field(
        "minimum",
        description="A row takes the `minimum` error of the windows that hold it, the error of "
        "the window whose `middle` it is, or its own error as a window's `last` row.",
    )


P = TypeVar("P", bound=WindowAutoencoderParams)


class WindowAutoencoder(WindowedNetwork[P]):
    def __init__(self, params: P, state: State | None = None) -> None:
        super().__init__(params, state)
        self.scores_last_row = params.placement == "last"  # type: ignore[misc]

    @property
    def _takes_minimum(self) -> bool:
        return self.params.placement == "minimum" and not self.params.causal

    @property
    def reach(self) -> Reach:
        usual = super().reach
        return Reach(usual.back, usual.back) if self._takes_minimum else usual

    def ends_read(self, series: Series, positions: Indices) -> Indices:
        if not self._takes_minimum:
            return super().ends_read(series, positions)
        return series.around(positions, self._smooth - 1, self.reach.ahead)

    def row_scores(self, series: Series, window_scores: Scores) -> Scores:
        if not self._takes_minimum:
            return super().row_scores(series, window_scores)
        back, smooth = self.reach.back, self._smooth
        least = np.full(len(series) + back, np.nan)
        least[smooth - 1 : len(series)] = moving_mean(window_scores, smooth)
        # This also parts the stretches: a row cannot see past the next one's empty start.
        least[: len(series)][series.before < back] = np.nan
        covered = 1
        while covered <= back:
            shift = min(covered, back + 1 - covered)
            least, covered = np.fmin(least[:-shift], least[shift:]), covered + shift
        return least

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        return window

    def _score(self, series: Series, ends: Indices) -> Scores:
        span, scores = self.span, np.empty(len(ends))
        standard = windows_of(standardised(series.rows, self.state), span)
        inputs = windows_of(self._inputs(series.rows), span)
        for part in blocks(len(ends), max(256, span * series.rows.shape[1] // 8), 1 << 15):
            firsts = ends[part] - span + 1
            errors = standard[firsts] - self._reconstruct(inputs[firsts])
            errors = errors[:, -1:] if self.scores_last_row else errors
            scores[part] = reduce_errors(errors, self.params.error).mean(axis=1)
        return scores

    @abstractmethod
    def _reconstruct(self, windows: Floats) -> Floats:
        """Reconstruct the windows as the network does, in NumPy."""


@with_defaults(window=60)
class ConvAEParams(WindowAutoencoderParams, ConvolutionParams):
    channels: Literal["all", "one"] = Field(
        "all", description="`one` output, compared with every column, is as in Iliopoulos (2023)."
    )


class ConvAE(WindowAutoencoder[ConvAEParams]):
    """The error of a convolutional autoencoder of windows (Iliopoulos, 2023).

    Departures: it rebuilds every column, unless `channels` is one; and it is cropped to a window
    that its strides do not divide.
    """

    family = "ConvAE"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.neural.torch_autoencoders import ConvolutionalAutoencoder

        channels = columns, columns if self.params.channels == "all" else 1
        return ConvolutionalAutoencoder(trainer, channels, self.params, across=False)

    def _reconstruct(self, windows: Floats) -> Floats:
        return reconstruct_by_convolution(self.state, len(self.params.hidden), windows)


@with_defaults(window=10, shuffle=False, loss="mae", quantile=0.99)
class LSTMAEParams(WindowAutoencoderParams):
    hidden: Widths = Field((100,), description=_ABOUT_LAYERS)
    activation: cells.CellActivation = Field("relu", description=cells.ABOUT_ACTIVATION)


class LSTMAE(WindowAutoencoder[LSTMAEParams]):
    """The error of an LSTM that rebuilds a window from another's last state (Iliopoulos, 2023)."""

    family = "LSTM-AE"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.sequence.networks import RecurrentAutoencoder

        return RecurrentAutoencoder(trainer, columns, self.params.hidden, self.params.activation)

    def _reconstruct(self, windows: Floats) -> Floats:
        state, depth, kind = self.state, len(self.params.hidden), self.params.activation
        code = cells.last(cells.run(state, range(depth), windows.swapaxes(0, 1), kind))
        steps = cells.run(state, range(depth, 2 * depth), repeat(code, self.span), kind)
        return np.stack([forward(state, "network.head", values) for values in steps], axis=1)


@with_defaults(window=5, epochs=20, optimiser="rmsprop", loss="mae")
class LSTMVAEParams(WindowAutoencoderParams):
    hidden: Widths = Field((32,), description=_ABOUT_LAYERS)
    latent_dim: int = Field(100, ge=1, le=512, description="The size of the code.")
    beta: float = Field(0.001, ge=0, description="The KL term's weight; 0 in Iliopoulos (2023).")


class LSTMVAE(WindowAutoencoder[LSTMVAEParams]):
    """The error of a variational autoencoder of LSTMs (Iliopoulos, 2023).

    Departures: a head gives the log of the variance; there is a KL term; scoring decodes the mean
    code; and a batch holds 32 windows, not one.
    """

    family = "LSTM-VAE"

    def _build(self, trainer: "Trainer", columns: int) -> "TrainableNetwork":
        from uoms.detectors.families.sequence.networks import VariationalAutoencoder

        params = self.params
        return VariationalAutoencoder(
            trainer, columns, params.hidden, params.latent_dim, params.beta
        )

    def _reconstruct(self, windows: Floats) -> Floats:
        state, depth = self.state, len(self.params.hidden)
        read = cells.last(cells.run(state, range(depth), windows.swapaxes(0, 1), "tanh"))
        codes = repeat(forward(state, "network.mean", read), self.span)
        return np.stack(list(cells.run(state, range(depth, 2 * depth + 1), codes, "tanh")), axis=1)

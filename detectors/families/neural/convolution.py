"""The convolutional networks' settings, and the autoencoder's forward pass in NumPy."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, field_validator

from uoms.detectors.arrays import Floats, State, blocks
from uoms.detectors.families.neural.settings import ErrorParams, Widths

FORECASTER_KERNEL = 4
"""The width, and the stride, of the convolutions in the CNN family."""


class ConvolutionParams(ErrorParams):
    hidden: Widths = Field(
        (32, 16), description="The filters of each convolution. The decoder mirrors them."
    )
    kernel: int = Field(7, ge=1, le=63, description="An odd width. Every stride is 2.")
    dropout: float = Field(
        0.2, ge=0, lt=1, description="Between the layers of the encoder, and of the decoder."
    )

    @field_validator("kernel")
    @classmethod
    def _is_odd(cls, kernel: int) -> int:
        if kernel % 2 == 0:
            raise ValueError("it must be odd")
        return kernel


def reconstruct_by_convolution(state: State, depth: int, lines: Floats) -> Floats:
    """Run the stored autoencoder on `lines`, of shape (batch, length, channels)."""
    layers = [
        [state[f"network.{kind}.{layer}"].astype(np.float64) for kind in ("kernel", "bias")]
        for layer in range(2 * depth + 1)
    ]
    found = []
    for block in blocks(len(lines), lines.shape[1] * layers[-1][0][0].size):
        values = lines[block]
        for layer, (kernel, bias) in enumerate(layers[:-1]):
            convolve = _convolve if layer < depth else _convolve_transposed
            values = np.maximum(convolve(values, kernel, 2) + bias, 0)
        kernel, bias = layers[-1]
        found.append(_convolve(values, kernel, 1)[:, : lines.shape[1]] + bias)
    return np.concatenate(found)


def _convolve(values: Floats, kernel: Floats, stride: int) -> Floats:
    (count, length, channels), (filters, width, _) = values.shape, kernel.shape
    padded = np.zeros((count, length + width - 1, channels))
    padded[:, width // 2 : width // 2 + length] = values
    windows = sliding_window_view(padded.reshape(count, -1), width * channels, axis=1)
    flat = np.ascontiguousarray(windows[:, :: stride * channels]).reshape(-1, width * channels)
    return np.asarray(flat @ kernel.reshape(filters, -1).T).reshape(count, -1, filters)


def _convolve_transposed(values: Floats, kernel: Floats, stride: int) -> Floats:
    (count, length, channels), (filters, width, _) = values.shape, kernel.shape
    total, flat = np.zeros((count, stride * length + width, filters)), values.reshape(-1, channels)
    for tap in range(width):
        part = flat @ np.ascontiguousarray(kernel[:, tap].T)
        total[:, tap : tap + stride * length : stride] += part.reshape(count, length, filters)
    return total[:, width // 2 : width // 2 + stride * length]

"""Spectral residual."""

from typing import Any

import numpy as np

from uoms.detectors.arrays import Floats, Indices, Rows, Scores, blocks, squared_norms, standardised
from uoms.detectors.base.detector import FitContext, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, WindowParams
from uoms.detectors.base.windows import floored_spread, windows_of
from uoms.detectors.preprocessing.series import Series

_NEIGHBOURS = 3
_QUIET = 0.01
"""The least amplitude, in standard deviations. Without it, rounding noise would be salient."""


class SpectralResidual(SeriesDetector[WindowParams]):
    """What is left of a window's last row once the spectrum's smooth part is taken out.

    After Ren et al. (2019): each frequency's log amplitude is lowered by the mean of its
    neighbours', and the result transformed back. It finds spikes and breaks, not lasting shifts.
    Departures: the window is continued by its mirror image, not by extrapolation; saliency is
    scaled by the window's typical amplitude, so that size counts; columns combine by their norm.
    """

    family = "SpectralResidual"
    needs = Requirements("medium", max_rows=1 << 30, max_columns=8, series_only=True)
    role = "surprise"
    scores_last_row = True

    def _span(self, window: int, series: Series, fitting: FitContext) -> int:
        return max(window, 3)

    def _fit(self, series: Series, ends: Indices, fitting: FitContext) -> dict[str, Any]:
        return {"mean": series.rows.mean(axis=0), "scale": floored_spread(series.rows)}

    def _score(self, series: Series, ends: Indices) -> Scores:
        windows = windows_of(standardised(series.rows, self.state), self.span).transpose(0, 2, 1)
        firsts = ends - self.span + 1
        parts = blocks(len(ends), windows[0].size)
        return np.sqrt(squared_norms(np.vstack([_saliency(windows[firsts[p]]) for p in parts])))


def _saliency(windows: Rows) -> Floats:
    """The saliency of each window's last value. A mirrored window's spectrum is its DCT."""
    from scipy.fft import dct

    length = windows.shape[-1]
    spectrum = dct(windows, type=1)[..., 1:] / np.sqrt(2 * length)
    logs = np.log(np.abs(spectrum) + _QUIET)
    padded = np.concatenate([logs[..., :1], logs, logs[..., -1:]], axis=-1)
    usual = np.exp((padded[..., :-2] + logs + padded[..., 2:]) / _NEIGHBOURS)
    at_the_end = (-1.0) ** np.arange(1, length)
    return np.asarray((spectrum / usual * at_the_end).mean(axis=-1) * np.exp(logs.mean(axis=-1)))

"""The scale that kernel settings are relative to, so that one setting suits any table."""

from detectors.arrays import TINY, Rows


def typical_variance(rows: Rows) -> float:
    """The mean variance of a column, or 1 if all rows are the same."""
    variance = float(rows.var(axis=0).mean())
    return variance if variance > TINY**2 else 1.0


def rbf_gamma(rows: Rows, multiple: float) -> float:
    """γ for exp(-γ d²): at a multiple of 1, two typical rows have a kernel value of e⁻²."""
    return multiple / (typical_variance(rows) * int(rows.shape[1]))

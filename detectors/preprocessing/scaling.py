"""Other scalings of the prepared rows than their own, which is from 0 to 1."""

from typing import Literal

import numpy as np

from uoms.detectors.arrays import TINY, Floats, Rows, State, spread

Scale = Literal["minmax", "standard", "robust", "quantile"]

_KNOTS = 128
_NORMAL_IQR = 1.349


def rescale(rows: Rows, scale: Scale, scaling: State) -> Rows:
    if scale == "minmax":
        return rows
    unit = scaling["scale_unit"]
    if scale == "quantile":
        knots, levels = scaling["scale_knots"], scaling["scale_levels"]
        within = np.column_stack(list(map(np.interp, rows.T, knots, levels)))
        # A value past all that were seen still counts for more, the farther out it is.
        beyond: Rows = np.arcsinh((rows - np.clip(rows, knots[:, 0], knots[:, -1])) / unit)
        return beyond + within
    centred: Rows = (rows - scaling["scale_centre"]) / unit
    return np.arcsinh(centred) if scale == "robust" else centred


def learn_scaling(rows: Rows, scale: Scale) -> State:
    if scale == "minmax":
        return {}
    deviation = spread(rows)
    if scale == "standard":
        return {"scale_centre": rows.mean(axis=0), "scale_unit": deviation}
    if scale == "robust":
        low, median, high = np.quantile(rows, [0.25, 0.5, 0.75], axis=0)
        unit = np.maximum((high - low) / _NORMAL_IQR, deviation / 10)
        return {"scale_centre": median, "scale_unit": np.where(high - low > TINY, unit, deviation)}
    ordered = np.sort(rows.T, axis=1)
    knots = ordered[:, np.linspace(0, len(rows) - 1, min(_KNOTS, len(rows))).round().astype(int)]
    # safetensors writes an array's memory as it lies.
    knots = np.ascontiguousarray(knots)
    levels = np.array(list(map(normal_scores, ordered, knots)))
    return {"scale_knots": knots, "scale_levels": levels, "scale_unit": deviation}


def normal_scores(ordered: Floats, values: Floats) -> Floats:
    """Where a normal variable has the rank that each value has among the `ordered` ones."""
    from scipy.special import ndtri

    places = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right") + 1
    return np.asarray(ndtri(places / (2 * len(ordered) + 2)))

"""A model as MLflow's `python_function` flavor expects one."""

from typing import Any

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE

from uoms._library.model import Model
from uoms.core.errors import InputError


class RefusedRowsError(MlflowException, InputError):
    """MLflow's server answers its own errors with their message, and others with a traceback."""


class Pyfunc:
    def __init__(self, model: Model) -> None:
        self._model = model

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Return a line per row, or on a time grid a line per step, with its `timestamp`.

        With the parameter `top` they are only the worst, and each says which `row` it is.
        `explain` adds the `reasons`.
        """
        params = params or {}
        top = params.get("top") or None
        rows = _as_table(model_input)
        try:
            scores = self._model.score(rows, top=top, explain=params.get("explain", False))
        except InputError as error:
            raise RefusedRowsError(str(error), INVALID_PARAMETER_VALUE) from None
        timeline = self._model._model.manifest.timeline
        timed = timeline is not None and timeline.grid is not None
        wanted = {"row": bool(top) or "duplicate_of" in scores, "timestamp": timed}
        return scores[[name for name in scores if wanted.get(name, True)]]

    def get_raw_model(self) -> Model:
        return self._model


def _as_table(given: Any) -> Any:
    """Undo what the server makes of `inputs` and `instances`: arrays, even of single values."""
    if not isinstance(given, dict | list):
        return given
    plain = _without_arrays(given)
    one_row = isinstance(plain, dict) and not any(map(pd.api.types.is_list_like, plain.values()))
    return [plain] if one_row else plain


def _without_arrays(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # As Python's values, times in nanoseconds would be whole numbers.
        return value[()] if value.dtype.kind in "mM" else _without_arrays(value.tolist())
    if isinstance(value, dict):
        return {name: _without_arrays(each) for name, each in value.items()}
    return list(map(_without_arrays, value)) if isinstance(value, list) else value

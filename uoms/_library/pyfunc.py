"""A model as MLflow's `python_function` flavor expects one."""

from typing import Any

import numpy as np
import pandas as pd
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE
from mlflow.types.schema import AnyType, Schema

from uoms._library.model import Model
from uoms.core.errors import InputError


class RefusedRowsError(MlflowException, InputError):
    """MLflow's server answers its own errors with their message, and others with a traceback."""


def _pandas_types(schema: Schema) -> list[np.dtype[Any]]:
    """MLflow only raises for "any". Given no types, its server lets pandas find those of a CSV."""
    has_any = any(isinstance(each, AnyType) for each in schema.input_types())
    return [] if has_any else _mlflows_pandas_types(schema)


_mlflows_pandas_types = Schema.pandas_types
Schema.pandas_types = _pandas_types  # type: ignore[method-assign, assignment]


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
        try:
            scores = self._model.score(model_input, top=top, explain=params.get("explain", False))
        except InputError as error:
            raise RefusedRowsError(str(error), INVALID_PARAMETER_VALUE) from None
        timeline = self._model._model.manifest.timeline
        timed = timeline is not None and timeline.grid is not None
        wanted = {"row": bool(top) or "duplicate_of" in scores, "timestamp": timed}
        return scores[[name for name in scores if wanted.get(name, True)]]

    def get_raw_model(self) -> Model:
        return self._model

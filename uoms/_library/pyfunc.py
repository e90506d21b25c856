"""A model as MLflow's `python_function` flavor expects one."""

from typing import Any

import pandas as pd

from uoms._library.model import Model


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
        scores = self._model.score(model_input, top=top, explain=params.get("explain", False))
        timeline = self._model._model.manifest.timeline
        timed = timeline is not None and timeline.grid is not None
        wanted = {"row": bool(top) or "duplicate_of" in scores, "timestamp": timed}
        return scores[[name for name in scores if wanted.get(name, True)]]

    def get_raw_model(self) -> Model:
        return self._model

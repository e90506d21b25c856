"""A fitted model, as users hold it."""

import os
import warnings
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.core.atomic import write_folder, write_whole
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.detectors.model import fitted
from uoms.detectors.model.ensemble_members import describe_ensembles, score_members
from uoms.detectors.model.model_file import pack, unpack, zip_files
from uoms.selection.options.schema import parse_options
from uoms.serving.mlflow_format import mlflow_files
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.table import Table
from uoms.table_io.read import read_table


def indexed_like(data: object, scores: pd.DataFrame, model: fitted.FittedModel) -> pd.DataFrame:
    """With the caller's own index, so that `frame["score"] = scores["score"]` lines up."""
    timeline = model.manifest.timeline
    if not isinstance(data, pd.DataFrame | pd.Series) or (timeline and timeline.grid):
        return scores
    # A Series of a model's columns is one row.
    one_row = isinstance(data, pd.Series) and len(scores) != len(data)
    return scores if one_row else scores.set_axis(data.index[scores["row"]])


class Model:
    """Scores raw rows. Get one from `uoms.select` or `uoms.load`; it never changes.

    `data` is a path, a data frame, an array, a list of dicts or one dict. The keywords say how
    to read a file, where the guess would be wrong: `encoding`, `separator`, `decimal`,
    `header_line`, `date_format` and `sheet`.

    It can be the last step of a scikit-learn Pipeline.
    """

    def __init__(self, model: fitted.FittedModel) -> None:
        self._model = model

    @property
    def columns(self) -> list[str]:
        """The columns that scoring needs."""
        return list(self._model.expected.required)

    @property
    def threshold(self) -> float:
        """A score above this is an anomaly."""
        return self._model.manifest.threshold

    @property
    def look_back(self) -> int:
        """How many rows, or steps of its grid, before a row can have a say in its score."""
        return self._model.manifest.look_back

    @property
    def look_ahead(self) -> int:
        """And how many after it. Pieces of a stream that overlap by both score as the whole."""
        return self._model.manifest.look_ahead

    @property
    def batch_only(self) -> bool:
        """If so, a score depends on the whole batch, and no overlap makes pieces score alike."""
        return self._model.manifest.batch_only

    def score(self, data: object, y: object = None, **reading: Any) -> pd.DataFrame:
        """One line per row: `row`, `score` and `is_anomaly`, then `timestamp` for a series.

        A model with a time grid gives one line per step. A row that cannot be scored has NaN.
        `y` is not used; a Pipeline passes it.
        """
        plain = self._score_plain(data, reading)
        scores = self._score(data, reading) if plain is None else self._model.tabulate(plain)
        return indexed_like(data, scores, self._model)

    def decision_function(self, data: object, **reading: Any) -> NDArray[np.float64]:
        """The scores; higher is more anomalous."""
        if (plain := self._score_plain(data, reading)) is not None:
            return plain
        return np.array(self._score(data, reading)["score"], dtype=np.float64)

    def predict(self, data: object, **reading: Any) -> NDArray[np.int64]:
        """1 for an anomaly, 0 for a normal row."""
        if (plain := self._score_plain(data, reading)) is not None:
            return (plain > self.threshold).astype(np.int64)
        return np.array(self._score(data, reading)["is_anomaly"], dtype=np.int64)

    def ensembles(self) -> list[dict[str, Any]]:
        """Each voting, bagging or stacking ensemble in the model, with its `members`: their
        `features`, `rotation`, `threshold` and, in a regression, `weight`."""
        return [each.model_dump() for each in describe_ensembles(self._model)]

    def ensemble_scores(self, data: object, **reading: Any) -> pd.DataFrame:
        """As `score`, with `ENSEMBLE/MEMBER/score` and `…/is_anomaly` for each member."""
        scores = self._score(data, reading, score_members)
        return indexed_like(data, scores, self._model)

    def fit(self, data: object = None, y: object = None) -> Self:
        """Nothing is learned: this lets a Pipeline fit the steps before it."""
        return self

    def fit_predict(self, data: object, y: object = None) -> NDArray[np.int64]:
        """The same as `predict`."""
        return self.predict(data)

    def save(
        self, path: str | os.PathLike[str], format: Literal["uoms", "mlflow"] = "uoms"
    ) -> None:
        """Write the model file, whole or not at all.

        For MLflow it is a folder, or a zip of one if `path` ends in .zip.
        """
        if format not in ("uoms", "mlflow"):
            raise InputError(f'format is "uoms" or "mlflow", not {format!r}.')
        target, content = expanded(path), pack(self._model)
        target.parent.mkdir(parents=True, exist_ok=True)
        if format == "uoms":
            write_whole(target, content)
        elif target.suffix == ".zip":
            write_whole(target, zip_files(mlflow_files(self._model, content)))
        elif target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f'"{target}" is in use. Give a new or an empty folder.')
        else:
            write_folder(target, mlflow_files(self._model, content))

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        accepted = InputTags(allow_nan=True, categorical=True, string=True)
        return Tags(estimator_type=None, target_tags=TargetTags(False), input_tags=accepted)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled Pipeline holds the model file, and so opens in later releases too."""
        return load, (pack(self._model),)

    def _score_plain(self, data: object, reading: dict[str, Any]) -> NDArray[np.float64] | None:
        return None if reading else self._model.score_plain(data)

    def _score(
        self,
        data: object,
        reading: dict[str, Any],
        how: Callable[[fitted.FittedModel, Table], fitted.ScoredRows] = fitted.FittedModel.score,
    ) -> pd.DataFrame:
        options = parse_options(reading, ReadOptions) if reading else None
        scores, cautions = how(self._model, read_table(data, options, self._model.expected))
        for warning in cautions:
            warnings.warn(warning, stacklevel=3)
        return scores

    def __repr__(self) -> str:
        names = " + ".join(member.name for member in self._model.manifest.members)
        return f"<uoms.Model {names}, {len(self.columns)} columns>"


def load(path: str | os.PathLike[str] | bytes) -> Model:
    """Open a model file, from its path or its bytes. No code in the file is run."""
    return Model(unpack(path if isinstance(path, bytes) else expanded(path)))


# Pickles name it.
load.__module__ = "uoms"

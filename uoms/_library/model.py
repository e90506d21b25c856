"""A fitted model's public interface."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uoms.core.atomic import write_atomic, write_folder
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.detectors.model import fitted
from uoms.detectors.model.ensemble_members import describe_ensembles
from uoms.detectors.model.model_file import pack, unpack, zip_files
from uoms.selection.options.schema import parse_options
from uoms.selection.options.threshold import parse_threshold_options
from uoms.selection.results.batch_scores import parse_explain
from uoms.selection.results.pieces.scoring import Wanted, score_source
from uoms.selection.results.top_rows import parse_top, top_lines
from uoms.selection.thresholds.moving import move_threshold
from uoms.serving.mlflow_format import mlflow_files
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.formats.arrow_objects import import_arrow
from uoms.table_io.read import read_table

if TYPE_CHECKING:
    from uoms._library.replay import Replay
    from uoms._library.stream import Stream

Length = str | int | timedelta

_DOES_NOT_FIT = (
    "A uoms.Model is already trained, and its fit learns nothing. To select and train on these "
    "rows, use uoms.OutlierSelector. To keep this model in a Pipeline without this warning, wrap "
    "it in sklearn.frozen.FrozenEstimator."
)


def indexed_like(data: object, scores: pd.DataFrame, model: fitted.FittedModel) -> pd.DataFrame:
    """Give the scores the caller's index, so that `frame["score"] = scores["score"]` lines up."""
    timeline = model.manifest.timeline
    if not isinstance(data, pd.DataFrame | pd.Series) or (timeline and timeline.grid):
        return scores
    # A Series of a model's columns is one row.
    one_row = isinstance(data, pd.Series) and len(scores) != len(data)
    return scores if one_row else scores.set_axis(data.index[scores["row"]])


class Model:
    """A trained model that scores raw rows. Get one from `uoms.select` or `uoms.load`.

    `data` is what `uoms.select` takes, or one dict. `reading` says how to read a file, where the
    guess would be wrong: `encoding`, `separator`, `decimal`, `header_line`, `date_format` and
    `sheet`. A model never changes, and can be the last step of a scikit-learn Pipeline.
    """

    def __init__(self, model: fitted.FittedModel) -> None:
        self._model = model

    @property
    def columns(self) -> list[str]:
        """The columns that scoring needs."""
        return list(self._model.expected.required)

    @property
    def threshold(self) -> float:
        """The score above which a row is an anomaly."""
        return self._model.manifest.threshold

    @property
    def look_back(self) -> int:
        """How many earlier rows, or steps of its time grid, can affect a row's score."""
        return self._model.manifest.look_back

    @property
    def look_ahead(self) -> int:
        """How many later rows, or steps of its time grid, can affect a row's score.

        Pieces of a stream that overlap by `look_back` and `look_ahead` score as the whole does.
        """
        return self._model.manifest.look_ahead

    @property
    def batch_only(self) -> bool:
        """Whether a score depends on the whole batch, so that no overlap makes pieces agree."""
        return self._model.manifest.batch_only

    def score(
        self,
        data: object,
        y: object = None,
        *,
        top: int | None = None,
        explain: bool = False,
        **reading: Any,
    ) -> pd.DataFrame:
        """Return a data frame of `row`, `score`, `is_anomaly`, a series' `timestamp`, and any IDs.

        It keeps a data frame's index, but a model with a time grid gives one line per step. A row
        that cannot be scored has NaN, with a warning. `top` keeps only that many of the worst
        rows, worst first. `explain` adds `reasons`, a list of dicts for each flagged row, or with
        `top` for each row. `y` is not used; a Pipeline passes it.
        """
        top = parse_top(top)
        _, as_frame = self._score(data, reading, top, explain=parse_explain(explain))
        return top_lines(indexed_like(data, as_frame(), self._model), top)

    def iter_scores(
        self, data: object, *, explain: bool = False, **reading: Any
    ) -> Iterator[pd.DataFrame]:
        """Yield `score`'s frame in pieces, so that a file of any length takes little memory.

        The warnings come after the last piece. Other data, and a small file, give one piece.
        """
        options = parse_options(reading, ReadOptions) if reading else None
        data, wanted = import_arrow(data), Wanted(explain=parse_explain(explain))
        with score_source(self._model, data, options, wanted) as scoring:
            for frame in scoring.frames():
                yield indexed_like(data, frame, self._model)
        for message in scoring.warnings:
            warnings.warn(message, stacklevel=2)

    def decision_function(self, data: object, **reading: Any) -> NDArray[np.float64]:
        """Return the scores as an array; higher is more anomalous."""
        scores, _ = self._score(data, reading)
        return scores

    def predict(self, data: object, **reading: Any) -> NDArray[np.int64]:
        """Return an array with 1 for an anomaly and 0 for a normal row."""
        scores, _ = self._score(data, reading)
        return (scores > self.threshold).astype(np.int64)

    def with_threshold(
        self,
        data: object = None,
        *,
        alarm_rate: float | str | None = None,
        contamination: float | None = None,
        threshold: float | None = None,
        **reading: Any,
    ) -> "Model":
        """Return a model with the same scores and another threshold. Nothing is trained.

        Give one of: `alarm_rate`, the share of normal rows that may be flagged, or for a series
        such as "1/week"; `contamination`, the share of all rows to flag; or the `threshold` itself.
        The shares are of the rows that the model was selected on, or of `data`, which for
        `alarm_rate` should be normal rows that it has not seen. A model from uoms 0.1.0 needs
        `data` or a `threshold`.
        """
        rule = {"alarm_rate": alarm_rate, "contamination": contamination, "threshold": threshold}
        options, how = parse_threshold_options(rule | reading)
        table = None if data is None else read_table(data, how, self._model.expected)
        moved, messages = move_threshold(self._model, options, table)
        for message in messages:
            warnings.warn(message, stacklevel=2)
        return Model(moved)

    def stream(
        self,
        *,
        min_duration: Length | None = None,
        close_after: Length | None = None,
        silent_after: Length | None = None,
    ) -> "Stream":
        """Start a `Stream`, which takes a machine's rows as they come and keeps its incidents.

        Each setting is a time such as "10min", or a number of rows. Flags must last `min_duration`
        to open an incident, and stay away for `close_after` to close it. No reading for
        `silent_after` is an incident too, unless that is "never".
        """
        from uoms._library.stream import Stream
        from uoms._library.stream_file import StreamRecord
        from uoms.serving.streams.options import parse_alarm_options

        given = {"min_duration": min_duration, "close_after": close_after}
        options = parse_alarm_options(given | {"silent_after": silent_after})
        return Stream(self, StreamRecord(options=options), deque())

    def replay(self, data: object, events: object = None, **options: Any) -> "Replay":
        """Run a past log through a new stream, to see its incidents before going live.

        `events` are known failures, as for `uoms.evaluate_events`. The options are those of
        `stream`, of reading, and `window`: how long before a failure an incident is its warning.
        """
        from uoms._library.replay import Replay
        from uoms.analyses.events.inputs.event_lists import events_source
        from uoms.serving.streams.options import parse_replay_options
        from uoms.serving.streams.replay import replay

        failures = None if events is None else events_source(events)
        result = replay(self._model, data, failures, *parse_replay_options(options))
        for message in result.warnings:
            warnings.warn(message, stacklevel=2)
        return Replay(result)

    def ensembles(self) -> list[dict[str, Any]]:
        """Describe each voting, bagging or stacking ensemble in the model.

        Its `members` have `features`, `rotation`, `threshold` and, in a regression, `weight`.
        """
        return [each.model_dump() for each in describe_ensembles(self._model)]

    def ensemble_scores(
        self, data: object, *, top: int | None = None, explain: bool = False, **reading: Any
    ) -> pd.DataFrame:
        """Return `score`'s frame, with `ENSEMBLE/MEMBER/score` and `…/is_anomaly` per member."""
        top = parse_top(top)
        _, as_frame = self._score(data, reading, top, explain=parse_explain(explain), members=True)
        return top_lines(indexed_like(data, as_frame(), self._model), top)

    def fit(self, data: object = None, y: object = None) -> Self:
        """Learn nothing, and warn of that. To select on new rows, use `uoms.OutlierSelector`."""
        warnings.warn(_DOES_NOT_FIT, stacklevel=2)
        return self

    def fit_predict(self, data: object, y: object = None) -> NDArray[np.int64]:
        """Do the same as `predict`, with the warning of `fit`."""
        warnings.warn(_DOES_NOT_FIT, stacklevel=2)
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
            write_atomic(target, content)
        elif target.suffix == ".zip":
            write_atomic(target, zip_files(mlflow_files(self._model, content)))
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
        """Pickle the model file, so that a pickled Pipeline opens in later releases too."""
        return load, (pack(self._model),)

    def _score(
        self,
        data: object,
        reading: dict[str, Any],
        top: int | None = None,
        *,
        explain: bool = False,
        members: bool = False,
    ) -> tuple[NDArray[np.float64], Callable[[], pd.DataFrame]]:
        """Return the scores, and a function for their frame, which costs more than one row's score.

        Plain numbers skip the reader.
        """
        model, data = self._model, import_arrow(data)
        if not (reading or explain or members) and (plain := model.score_plain(data)) is not None:
            return plain, lambda: model.tabulate(plain)
        options = parse_options(reading, ReadOptions) if reading else None
        with score_source(model, data, options, Wanted(top, explain, members)) as scoring:
            frames = list(scoring.frames(top if scoring.in_pieces else None))
        frame = frames[0] if len(frames) == 1 else pd.concat(frames)
        for message in scoring.warnings:
            warnings.warn(message, stacklevel=3)
        return np.array(frame["score"], dtype=np.float64), lambda: frame

    def __repr__(self) -> str:
        names = " + ".join(member.name for member in self._model.manifest.members)
        return f"<uoms.Model {names}, {len(self.columns)} columns>"

    def _repr_html_(self) -> str:
        from uoms.detectors.model.descriptions import summarise_model
        from uoms.report.notebook import model_html

        return model_html(summarise_model(self._model))


def load(path: str | os.PathLike[str] | bytes) -> Model:
    """Open a model file, from its path or its bytes. No code in the file is run."""
    return Model(unpack(path if isinstance(path, bytes) else expanded(path)))


# Pickles name it.
load.__module__ = "uoms"

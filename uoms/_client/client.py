"""The client of a uoms service."""

import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms._client.connection import Connection, ServiceError, path_segment
from uoms._client.jobs import post_as_job
from uoms._client.selection import RemoteSelection
from uoms._client.stream import RemoteStream
from uoms._client.uploads import as_json, as_rows_or_file, multipart, size_of
from uoms._library.events import as_upload
from uoms._library.model import Model, load
from uoms._library.patterns import ModelSource, Patterns, load_patterns, with_warnings
from uoms._library.progress import ShowProgress
from uoms._library.replay import Replay
from uoms._library.runner import show_options
from uoms.analyses.events.inputs.source_table import read_raw
from uoms.analyses.patterns.schemas import Findings
from uoms.core.errors import InputError
from uoms.detectors.catalogue.pyod.objects import with_plain_candidates
from uoms.detectors.model.model_file import pack
from uoms.selection.results.score_formats import as_column
from uoms.serving.streams.replay import ReplayResult
from uoms.table_io.base.cells import cell_text
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import LOCAL_LIMITS
from uoms.table_io.formats.arrow_objects import as_pandas, import_arrow
from uoms.table_io.types.assembly import name_columns

Json = dict[str, Any]

_JOB_BYTES = 1 << 18


class Client:
    """Calls a uoms service. `api_key` defaults to the variable UOMS_API_KEY.

    A request is sent again up to `retries` times, with growing pauses, while the service is away
    or busy; never where that could do something twice. `timeout` is for each, in seconds.
    Data and options are those of `uoms.select`.
    """

    def __init__(
        self, url: str, api_key: str | None = None, *, retries: int = 6, timeout: float = 1800
    ) -> None:
        self._connection = Connection(url, api_key or os.getenv("UOMS_API_KEY"), retries, timeout)

    def request(self, method: str, route: str, body: Any = None, **params: Any) -> Any:
        """Call any route that answers in JSON, such as `request("GET", "/v1/detectors")`."""
        content = None if body is None else as_json(body)
        return self._connection.json(method.upper(), route, content=content, params=params or None)

    def items(self, route: str) -> Iterator[Json]:
        """Yield all of a list, such as `items("/v1/models")`, fetched a page at a time."""
        return self._connection.items(route)

    def upload(self, data: object, **options: Any) -> Json:
        """Store a dataset. Returns its `id` and profile."""
        return dict(self._post("v1/datasets", data, options))

    def start(self, data: object = None, **options: Any) -> RemoteSelection:
        """Queue a selection on `data`, or on `dataset_id`, or on `source` and `path`."""
        return self._queue("v1/selections", data, with_plain_candidates(options))

    def select(
        self, data: object = None, *, progress: ShowProgress = None, **options: Any
    ) -> RemoteSelection:
        """Run a selection on the service: `start` it, then `wait` for its result."""
        return self.start(data, **options).wait(progress=progress)

    def selection(self, selection_id: str) -> RemoteSelection:
        """Look up an earlier selection by its id."""
        state = self.request("GET", f"v1/selections/{path_segment(selection_id)}")
        return RemoteSelection(self._connection, state)

    def model(self, model_id: str) -> Model:
        """Download a stored model."""
        route = f"v1/models/{path_segment(model_id)}/artifact"
        return load(self._connection.send("GET", route).content)

    def add_model(self, model: Model | str | os.PathLike[str] | bytes) -> str:
        """Store a model or its file. Returns its id."""
        with multipart(pack(model._model) if isinstance(model, Model) else model, {}) as request:
            return str(self._connection.json("POST", "v1/models", **request)["id"])

    def with_threshold(self, model_id: str, data: object = None, **options: Any) -> str:
        """Store a model with another threshold, as `Model.with_threshold` makes. Returns its id."""
        route = f"v1/models/{path_segment(model_id)}/threshold"
        if data is None:
            answer = self._post(route, None, options)
        else:
            with multipart(data, {}) as file:
                answer = self._connection.json("POST", route, params=options, **file)
        for warning in answer["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return str(answer["id"])

    def score(
        self,
        data: object,
        *,
        model_id: str | None = None,
        deployment: str | None = None,
        top: int | None = None,
        explain: bool = False,
        **reading: Any,
    ) -> pd.DataFrame:
        """Score on the service, as `Model.score` does here. A deployment also takes `version`."""
        if (model_id is None) == (deployment is None):
            raise InputError("Give either model_id or deployment.")
        route = f"v1/models/{path_segment(model_id)}" if model_id else _deployment(deployment or "")
        # A deployment may keep what it serves, so only a model's scoring can be repeated.
        params = reading | {"top": top, "explain": explain or None}
        request: Json = {"params": params, "repeatable": deployment is None}
        with as_rows_or_file(data := import_arrow(data)) as body:
            answer = self._ask(f"{route}/score", **body, **request)
        for warning in answer["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return _as_frame(answer, data)

    def deploy(self, name: str, model_id: str) -> Json:
        """Make the model live under this name: as a new deployment, or as its next version."""
        try:
            return dict(self._post("v1/deployments", None, {"name": name, "model_id": model_id}))
        except ServiceError as error:
            if error.status != 409:
                raise
        return self._promote(name, model_id=model_id)

    def promote(self, name: str, version: int) -> Json:
        """Make this version of the deployment live."""
        return self._promote(name, version=version)

    def rollback(self, name: str) -> Json:
        """Undo the deployment's last promotion."""
        return dict(self.request("POST", f"{_deployment(name)}/rollback"))

    def refit(
        self, name: str, data: object = None, *, promote: bool = False, **options: Any
    ) -> RemoteSelection:
        """Queue the training of the live model's candidates on new data, as the next version."""
        return self._queue(f"{_deployment(name)}/refit", data, options | {"promote": promote})

    def stream(self, deployment: str, name: str) -> RemoteStream:
        """Give a deployment's stream of this name, to feed it and read its incidents."""
        return RemoteStream(self._connection, _deployment(deployment), name)

    def replay(
        self, deployment: str, data: object = None, events: object = None, **options: Any
    ) -> Replay:
        """Run `Model.replay` with a deployment's model and settings, or those of a `stream`."""
        fields = options | ({} if events is None else {"events": _as_records(events)})
        answer = self._post(f"{_deployment(deployment)}/replay", data, fields, repeatable=True)
        for warning in answer["warnings"]:
            warnings.warn(warning, stacklevel=2)
        return Replay(ReplayResult.model_validate(answer))

    def find_patterns(self, data: object = None, **options: Any) -> Patterns:
        """Run `uoms.find_patterns` on the service. Give the data as for `start`."""
        return self._patterns("v1/patterns", data, options)

    def apply_patterns(self, model: ModelSource, data: object = None, **options: Any) -> Patterns:
        """Run `PatternModel.apply` on the service, for a pattern model or its file."""
        saved = load_patterns(model).to_dict()
        return self._patterns("v1/patterns/apply", data, options | {"model": saved})

    def close(self) -> None:
        """Close the connections, as the end of a `with` block does."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<uoms.Client of {self._connection.url}>"

    def _patterns(self, route: str, data: object, options: Json) -> Patterns:
        fields = options | {"readings": True}
        # Nested, since lists beside a source would make the request look like a table.
        fields = {"options": fields} if data is None else fields
        with _body(data, fields) as body:
            answer = self._ask(route, is_stored=data is None, repeatable=True, **body)
        return with_warnings(Findings.model_validate(answer), stacklevel=4)

    def _promote(self, name: str, **which: Any) -> Json:
        answer = self._post(f"{_deployment(name)}/promote", None, which, repeatable=True)
        for warning in answer.get("warnings", ()):
            warnings.warn(warning, stacklevel=3)
        return dict(answer)

    def _queue(self, route: str, data: object, options: Json) -> RemoteSelection:
        """Start a selection, with an idempotency key so that a retry returns the first one."""
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        state = self._post(route, data, options, headers=headers, repeatable=True)
        return RemoteSelection(self._connection, state)

    def _post(self, route: str, data: object, options: Json, **request: Any) -> Any:
        with _body(data, options) as body:
            return self._connection.json("POST", route, **body, **request)

    def _ask(self, route: str, *, is_stored: bool = False, **request: Any) -> Any:
        """Post data as a job, unless it is so little that a worker's turn would take longer."""
        if not is_stored and size_of(request) < _JOB_BYTES:
            return self._connection.json("POST", route, **request)
        return self._connection.decode(post_as_job(self._connection, route, **request), route)


show_options(Client.select)


def _body(data: object, options: Json) -> AbstractContextManager[Json]:
    if data is None:
        return nullcontext({"content": as_json(options)})
    return multipart(data, {"options": as_json(options)})


def _deployment(name: str) -> str:
    return f"v1/deployments/{path_segment(name)}"


def _as_records(events: object) -> list[Json]:
    """Give the cells of the events as text, since the request's one file is the log."""
    raw = read_raw(as_upload(events), ReadOptions(), LOCAL_LIMITS)
    columns = {name: each.values.to_pylist() for name, each in name_columns(raw, None, []).items()}
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(cell_text, row), strict=True)) for row in rows]


def _as_frame(answer: Json, data: object) -> pd.DataFrame:
    scores = pd.Series(answer["scores"], dtype="float64")
    flags = pd.Series(answer["is_anomaly"], dtype=bool)
    rows = answer.get("rows", scores.index)
    frame = pd.DataFrame({"row": rows, "score": scores, "is_anomaly": flags})
    if (times := answer.get("timestamps")) is not None:
        dated = any(isinstance(each, str) for each in times)
        frame["timestamp"] = np.array(times, "M8[us]") if dated else times
    given = as_pandas(data[:0]) if isinstance(data, pa.Table) else data
    dates = given.select_dtypes("datetime") if isinstance(given, pd.DataFrame) else ()
    for name, ids in answer.get("ids", {}).items():
        frame[name] = np.array(ids, "M8[us]") if name in dates else as_column(ids)
    if "reasons" in answer:
        frame["reasons"] = pd.Series(answer["reasons"], dtype=object)
    if "duplicate_of" in answer:
        frame["duplicate_of"] = pd.array(answer["duplicate_of"], dtype="Int64")
    return frame

"""A selection on a service."""

import copy
import io
import json
import os
import shutil
import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, BinaryIO, Self

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from uoms._client.connection import Connection, ServiceError, path_segment
from uoms._client.jobs import UNFINISHED, pause_after, post_as_job
from uoms._client.uploads import as_json, multipart
from uoms._library import saved_copy
from uoms._library.events import EventEvaluation, as_upload
from uoms._library.groups import describe_groups, save_groups
from uoms._library.model import Model, load
from uoms._library.progress import ShowProgress, chosen_progress
from uoms._library.selection import OUTPUT_FILES, describe, ranking_frame
from uoms.analyses.events.result import EventResult
from uoms.core.atomic import open_atomic
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.report.overview import ANOMALIES_LISTED
from uoms.selection.results.anomalies import Anomaly, Span, as_frame
from uoms.selection.results.score_formats import to_csv
from uoms.selection.results.top_rows import parse_top
from uoms.selection.workspace.ranking import Ranking
from uoms.selection.workspace.verdicts import parse_verdicts
from uoms.table_io.base.frames import read_frame

_ANOMALIES = TypeAdapter(list[Span | Anomaly])
_PAGE = 1000


class RemoteSelection:
    """A selection on a service, from `Client.select`. Results are fetched when first used.

    Attributes:
        id, status, error, revision, model_id, dataset_id: Its state as last seen.
        children: With `group_by`, each group's selection.
    """

    def __init__(self, connection: Connection, state: dict[str, Any]) -> None:
        self._connection, self._route = connection, f"v1/selections/{path_segment(state['id'])}"
        self._fetched: dict[tuple[str, int], bytes] = {}
        self._update(state)

    def _update(self, state: dict[str, Any]) -> Self:
        self.id: str = state["id"]
        self.status: str = state["status"]
        self.error: str | None = state["error"]
        self.revision: int = state["revision"]
        self.model_id: str | None = state["model_id"]
        self.dataset_id: str | None = state["dataset_id"]
        self.children: dict[str, RemoteSelection] = {
            each["group"]: RemoteSelection(self._connection, each)
            for each in state["children"] or ()
        }
        self._progress = state["progress"]
        self._fetched = {k: v for k, v in self._fetched.items() if k[1] == self.revision}
        return self

    def refresh(self) -> Self:
        """Ask the service for the selection's state again."""
        return self._update(self._connection.json("GET", self._route))

    def cancel(self) -> Self:
        """Stop the selection, if it is queued or running."""
        return self._update(self._connection.json("POST", f"{self._route}/cancel", repeatable=True))

    def wait(self, timeout: float | None = None, progress: ShowProgress = None) -> Self:
        """Wait until it has succeeded. Raises `ServiceError` if it fails or is cancelled.

        After `timeout` seconds it raises TimeoutError, and the work goes on. `progress` is as for
        `uoms.select`.
        """
        started = time.monotonic()
        with chosen_progress(progress, "queued") as show:
            while True:
                show(*(self._progress[name] for name in ("stage", "done", "total")))
                if self.status not in UNFINISHED:
                    break
                waited = time.monotonic() - started
                left = 2.0 if timeout is None else timeout - waited
                if left <= 0:
                    raise TimeoutError(f"Selection {self.id} is still {self.status}.")
                time.sleep(min(pause_after(waited), left))
                self.refresh()
        if self.status != "succeeded":
            raise ServiceError(self.error or f"Selection {self.id} was {self.status}.")
        return self

    def _current_revision(self) -> int | None:
        return (self.refresh() if self.status in UNFINISHED else self).revision or None

    def _get(self, result: str, **params: Any) -> bytes:
        params["revision"] = self._current_revision()
        return self._connection.send("GET", f"{self._route}/{result}", params=params).content

    def _download(self, result: str, file: BinaryIO, **params: Any) -> None:
        params["revision"] = self._current_revision()
        self._connection.send("GET", f"{self._route}/{result}", into=file, params=params)

    def _get_cached(self, result: str, **params: Any) -> bytes:
        if (content := self._fetched.get((result, self.revision))) is None:
            content = self._get(result, **params)
            self._fetched[result, self.revision] = content
        return content

    @property
    def details(self) -> dict[str, Any]:
        """The ranking's JSON as a dict."""
        return dict(json.loads(self._get_cached("ranking")))

    @property
    def ranking(self) -> pd.DataFrame:
        """A data frame of the candidates, best first."""
        return ranking_frame(Ranking.model_validate(self.details))

    @property
    def scores(self) -> pd.DataFrame:
        """The recommended model's scores of the given rows."""
        return read_frame(io.BytesIO(self._get_cached("scores", format="parquet")))

    @property
    def model(self) -> Model:
        """The recommended model, which then scores on this machine."""
        return load(self._get_cached("artifact"))

    @property
    def verdicts(self) -> list[dict[str, Any]]:
        """All the verdicts that led to this revision, oldest first. `judged_by` names the key."""
        return list(json.loads(self._get("feedback"))["verdicts"])

    def export(self, candidate: str) -> Model:
        """Download any ranked candidate as a `Model`."""
        return load(self._get("artifact", candidate=candidate))

    def evaluate_events(self, events: object, **options: Any) -> EventEvaluation:
        """Find which candidates warned before known failures; see `uoms.evaluate_events`."""
        if any(map(callable, np.ravel([options.get("aggregation")]))):
            raise InputError("A service cannot run your function. Name one of its aggregations.")
        known = {"selection_id": self.id, "revision": self._current_revision()}
        with multipart(as_upload(events), {"options": as_json(options | known)}) as request:
            answer = post_as_job(
                self._connection, "v1/evaluations/events", repeatable=True, **request
            )
        result = EventResult.model_validate_json(answer.content)
        return EventEvaluation(result, copy.copy(self).export)

    def anomalies(
        self, limit: int | None = ANOMALIES_LISTED, *, top: int | None = None
    ) -> pd.DataFrame:
        """List the flagged rows or spans, as `Selection.anomalies` does."""
        found: list[dict[str, Any]] = []
        cursor, limit = "0", parse_top(top) or limit
        while cursor is not None and (limit is None or len(found) < limit):
            size = _PAGE if limit is None else min(_PAGE, limit - len(found))
            page = json.loads(self._get("anomalies", cursor=cursor, limit=size, top=top))
            found, cursor = found + page["items"], page["next_cursor"]
        # An empty list has the columns of the IDs too, which the oddest row tells.
        example = found or json.loads(self._get("anomalies", top=1))["items"]
        ids, series = example[0].get("ids", ()), self.details["series"] is not None
        has_lines = example[0].get("file_line") is not None
        return as_frame(_ANOMALIES.validate_python(found), ids, series=series, has_lines=has_lines)

    def review(self, n: int = 5) -> list[dict[str, Any]]:
        """List the rows most worth a verdict, as `Selection.review` does."""
        rows = json.loads(self._get("review", n=n))["rows"]
        return [each.model_dump() for each in _ANOMALIES.validate_python(rows)]

    def feedback(self, verdicts: Iterable[Mapping[str, Any]] | Mapping[Any, Any]) -> Self:
        """Learn from verdicts, as `Selection.feedback` does."""
        body = {"verdicts": [each.as_given() for each in parse_verdicts(verdicts)]}
        return self._update(self._connection.json("POST", f"{self._route}/feedback", json=body))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Download the files of `uoms select`. The data and the verdicts stay on the service."""
        root = expanded(folder)
        if self.children:
            root.mkdir(parents=True, exist_ok=True)
            return save_groups(*self._split_children(), root)
        saved_copy.require_no_verdicts_lost(root)
        details = self.details
        root.mkdir(parents=True, exist_ok=True)
        # No file is replaced until all have come.
        with ExitStack() as stack:
            ranking, scores, anomalies, model, report = (
                stack.enter_context(open_atomic(root / name)) for name in OUTPUT_FILES
            )
            ranking.write(json.dumps(details, indent=1).encode())
            self._download("scores", scores, format="csv")
            if details["recommended"]["flagged"] > _PAGE:
                self._download("anomalies.csv", anomalies)
            else:
                anomalies.write(to_csv(self.anomalies(None)))
            model.write(self._get_cached("artifact"))
            report.write(self._get("report"))
            # Or `uoms review` would put back the results of an earlier, local selection.
            shutil.rmtree(root / saved_copy.FOLDER, ignore_errors=True)
        return None

    def _split_children(self) -> tuple[dict[str, "RemoteSelection"], dict[str, str]]:
        """Return the groups that have a result, and why the others have none."""
        done = {name: c for name, c in self.children.items() if c.status == "succeeded"}
        return done, {n: c.error or c.status for n, c in self.children.items() if n not in done}

    def __repr__(self) -> str:
        return f"<uoms.RemoteSelection {self.id}, {self.status}>"

    def _repr_html_(self) -> str | None:
        if self.status != "succeeded":
            return None
        return describe_groups(*self._split_children()) if self.children else describe(self)

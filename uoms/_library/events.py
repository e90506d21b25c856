"""The result of judging detectors by the times of known failures."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from uoms._library.model import Model
from uoms._library.progress import progress_bar
from uoms.analyses.events.evaluation.selection_evaluator import SelectionEvaluator
from uoms.analyses.events.inputs.event_lists import as_event_table, events_source
from uoms.analyses.events.options import parse_event_options
from uoms.analyses.events.result import EventResult
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.limits import Limits
from uoms.core.paths import expanded
from uoms.report.events import write_event_report
from uoms.report.notebook import frame_html
from uoms.selection.results.row_scores import RowScoreCache
from uoms.selection.results.score_formats import to_csv
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.table_io.base.size_limits import LOCAL_LIMITS

OUTPUT_FILES = ("evaluation.json", "auc.csv", "windows.csv", "evaluation.html")


class EventEvaluation:
    """How well detectors warned before known failures, as `uoms.evaluate_events` found.

    Attributes:
        detector: The one asked for; else a selection's recommended model, or else the best.
        auc: That detector's AUC. None if a class of windows is absent; `warnings` says why.
        best: The name of the detector with the highest AUC.
        warnings: What limits the result, such as how optimistic the winner's AUC is.
    """

    def __init__(self, result: EventResult, export: Callable[[str], Model] | None = None) -> None:
        self._result, self._export = result, export
        self.auc: float | None = result.auc
        self.detector: str = result.detector
        self.best: str | None = result.best.name if result.best else None
        first = result.reason, result.best.caution if result.best else None
        self.warnings: list[str] = [*filter(None, first), *result.warnings]

    @property
    def details(self) -> dict[str, Any]:
        """The whole result as a dict, as the service gives it."""
        return self._result.model_dump(mode="json")

    @property
    def ranking(self) -> pd.DataFrame:
        """One line for each detector, best first."""
        comparison = self._result.comparisons.get(self._result.aggregation)
        means = comparison.mean_ranks if comparison else {}
        rows = [
            (d.rank, d.name, d.auc, d.positives, d.negatives, means.get(d.name), d.label_free_rank)
            for d in self._result.detectors
        ]
        columns = ["rank", "name", "auc", "positives", "negatives", "mean_rank", "label_free_rank"]
        types = {"rank": "Int64", "auc": float, "mean_rank": float, "label_free_rank": "Int64"}
        return pd.DataFrame(rows, columns=columns).astype(types)

    @property
    def aucs(self) -> pd.DataFrame:
        """One line for each window length, aggregation and detector, with the best marked."""
        detectors = self._result.detectors
        rows = [
            (length.window, how, each.name, each.aucs[how][i])
            for i, length in enumerate(self._result.lengths)
            for how in length.best
            for each in detectors
        ]
        frame = pd.DataFrame(rows, columns=["window", "aggregation", "name", "auc"])
        frame = frame.astype({"auc": float})
        highest = frame.groupby(["window", "aggregation"])["auc"].transform("max")
        return frame.assign(best=frame["auc"] == highest)

    @property
    def windows(self) -> pd.DataFrame:
        """The windows of `detector`: `event`, `k`, `start`, `end`, `size`, `score`, `positive`."""
        frame = pd.DataFrame(dict(self._result.windows))
        if self._result.unit == "seconds":
            frame = frame.astype(dict.fromkeys(("start", "end"), "datetime64[us]"))
        return frame

    def export(self, name: str | None = None) -> Model:
        """Return the winner as a `Model`, or any other judged candidate of a selection."""
        if self._export is None:
            raise InputError("These were scores alone, so there is no model to export.")
        if (name := name or self.best) is None:
            raise InputError(f"There is no winner to export. {self._result.reason}")
        return self._export(name)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `evaluation.json`, `auc.csv`, `windows.csv`, and the plots as `evaluation.html`."""
        contents = (
            self._result.model_dump_json().encode(),
            to_csv(self.aucs),
            to_csv(self.windows),
            write_event_report(self._result),
        )
        (root := expanded(folder)).mkdir(parents=True, exist_ok=True)
        for name, content in zip(OUTPUT_FILES, contents, strict=True):
            write_atomic(root / name, content)

    def __repr__(self) -> str:
        own = "no AUC" if self.auc is None else f"AUC {self.auc:.3f}"
        best = "" if self.best in (None, self.detector) else f"; {self.best} is best"
        return f"<uoms.EventEvaluation, {own} for {self.detector}{best}>"

    def _repr_html_(self) -> str:
        return frame_html(repr(self)[1:-1], self.ranking, self.warnings)


def evaluate_selection(
    cache: RowScoreCache,
    events: object,
    options: Mapping[str, Any],
    export: Callable[[str], Model],
) -> EventEvaluation:
    """Judge a local selection, after scoring every row with each candidate that has not yet."""
    parsed = parse_event_options(options)
    evaluator = SelectionEvaluator.open(cache, events_source(events), parsed, LOCAL_LIMITS)
    entries = cache.entries(parsed.candidates)
    if missing := [entry for entry in entries if not cache.is_settled(entry)]:
        from threadpoolctl import threadpool_limits

        threads = Limits.from_environment().workers
        with progress_bar("scoring every row") as show, threadpool_limits(1):
            for done, entry in enumerate(missing, len(entries) - len(missing)):
                show(f"scoring every row: {entry}", done, len(entries))
                cache.fill(entry, FailureGuard(cache.workspace), threads)
    return EventEvaluation(evaluator.run(), export)


def as_upload(events: object) -> object:
    """Turn the events into a file or a table, which is what a request can carry."""
    return as_event_table(events_source(events))

"""A file's scores as a deployment's page shows them: counts, the worst rows, and all as CSV."""

import json
from dataclasses import dataclass
from typing import Any, BinaryIO

import pandas as pd

from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import LineOf, ids_among
from uoms.selection.options.schema import parse_options
from uoms.selection.results.batch_scores import score_batch
from uoms.selection.results.pieces.scoring import Scoring, keep_worst
from uoms.selection.results.score_formats import to_csv, to_list
from uoms.selection.results.top_rows import top_lines
from uoms.serving.body_formats import NativeFormat, ScoreColumns, ScoreResponse
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.read import read_table

WORST = 10


@dataclass(frozen=True)
class PageFormat(NativeFormat):
    """One request gives all three, since a second would have its scores kept again."""

    def score(self, model: FittedModel, body: bytes, limits: SizeLimits) -> ScoreResponse:
        table = read_table(self.read(body, model, limits)[0], self.options, model.expected, limits)
        frame, warnings = score_batch(model, table, limits, top=WORST, explain=True)
        counts = int(frame["score"].count()), int(frame["is_anomaly"].sum())
        fields = self._fields(*counts, top_lines(frame, WORST), model.line_of(table), warnings)
        csv = to_csv(frame.drop(columns="reasons")).decode()
        content = json.dumps(fields | {"csv": csv}).encode()
        return ScoreResponse(content, len(content), ScoreColumns.of(frame, warnings))

    def write_pieces(self, scoring: Scoring, out: BinaryIO) -> None:
        out.write(b'{"csv": "')
        worst = None
        for frame in scoring.frames():
            csv = to_csv(
                frame.drop(columns="reasons"), first=worst is None, fractions=scoring.has_fractions
            )
            out.write(json.dumps(csv.decode())[1:-1].encode())
            worst = keep_worst(worst, frame, WORST)
        counts = scoring.rows - scoring.unscored, scoring.flagged
        fields = self._fields(*counts, worst, scoring.line_of, scoring.warnings)
        out.write(b'", ' + json.dumps(fields)[1:].encode())

    def _fields(
        self, scored: int, flagged: int, worst: pd.DataFrame, line_of: LineOf, warnings: list[str]
    ) -> dict[str, Any]:
        shown = worst[["score", "is_anomaly", "reasons"]].assign(names=_names(worst, line_of))
        fields = {"scored": scored, "flagged": flagged, "worst": shown.to_dict("records")}
        return fields | {"warnings": warnings} | (self.extra_fields or {})


def page_format(fields: dict[str, Any], **extra_fields: Any) -> PageFormat:
    return PageFormat(parse_options(fields, ReadOptions), extra_fields)


def _names(rows: pd.DataFrame, line_of: LineOf) -> list[list[str]]:
    """Name each row by its IDs, time and line, as text, in which a long number keeps its digits."""
    cells = [(name, to_list(rows[name])) for name in ids_among(rows)]
    if "timestamp" in rows:
        cells.append(("at", [str(time) for time in rows["timestamp"]]))
    cells.append(("line", [line_of(row) for row in rows["row"]]))
    return [
        [f"{name} {own[i]}" for name, own in cells if own[i] is not None] or [f"row {row}"]
        for i, row in enumerate(rows["row"])
    ]

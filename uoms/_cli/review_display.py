"""A question of the review in a terminal, beside what is usual: a value alone says little."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from uoms._cli.display import short, show_table
from uoms._cli.terminal import echo
from uoms.core.digits import brief, percent
from uoms.detectors.arrays import TINY, Floats
from uoms.detectors.model.id_columns import name_row
from uoms.report.typical_values import typical_levels
from uoms.selection.results.anomalies import Span
from uoms.selection.review.answered import AnsweredList
from uoms.selection.review.known_labels import KnownLabels

_SHOWN_COLUMNS = 24
_SPARKLINE_HEADING = "before [span] after"
_BEFORE, _WITHIN, _AFTER = 12, 4, 4
"""Characters of a sparkline."""
_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-~=+*#"


def show_question(question: Mapping[str, Any], labels: KnownLabels) -> None:
    """Print a question's reasons, then its values, starting with the columns behind its score."""
    is_span = "start" in question
    print()
    echo(f"{_title(question)}; score {brief(question['score'])}")
    for reason in question["reasons"]:
        echo(f"  {reason['sentence']}")
    named = {reason["column"] for reason in question["reasons"]}
    drivers = {each["column"]: f"{each['share']:.0%}" for each in question["drivers"]}
    time_column = labels.request.profile.time_column if is_span else None
    values = {name: value for name, value in question["values"].items() if name != time_column}
    features, rows = labels.request.features, []
    for name in sorted(values, key=lambda name: (name not in named, name not in drivers))[
        :_SHOWN_COLUMNS
    ]:
        column, value, usual, drawn = labels.lines[name], values[name], None, None
        ends: list[float] = []
        if features.get(name) == "numeric":
            numbers = column.to_numpy(np.float64, na_value=np.nan)
            ends = (levels := typical_levels(numbers))[::2].tolist()
            beside = ends if value is None else [value, *ends]
            usual = " to ".join(dict.fromkeys(brief(end, beside) for end in ends))
            if is_span:
                drawn = sparkline(_values_around(numbers, question, labels), levels)
        elif features.get(name) in ("categorical", "boolean"):
            usual = f"in {percent(_share_equal_to(column, value), 1)} of rows"
        rows.append([name, _cell(value, ends), usual, drivers.get(name), *[drawn] * is_span])
    if left_out := len(values) - len(rows):
        rows.append([f"and {left_out:,} more"])
    show_table(
        [
            "column",
            "at the peak" if is_span else "value",
            "usually",
            "drives",
            *[_SPARKLINE_HEADING] * is_span,
        ],
        rows,
        _SPARKLINE_HEADING,
    )


def show_answered(answered: AnsweredList) -> None:
    """Print each verdict as `--verdict` takes it, and what it is on."""
    print(
        f"Verdicts in force: {answered.total:,}."
        + " The newest comes first." * bool(answered.total)
    )
    for each in answered.items:
        rows = "-".join(dict.fromkeys(map(str, (each.start, each.end))))
        given = f"{rows}={'anomaly' if each.is_anomaly else 'normal'}"
        is_whole = isinstance(each.question, Span) or each.start == each.end
        echo(f"{given:<20} {_title(dict(each.question))}" if each.question and is_whole else given)


def _title(question: Mapping[str, Any]) -> str:
    row = name_row(question["row"], question["ids"], question.get("file_line"))
    if "start" not in question:
        return f"Row {row}"
    title = f"Rows {question['start']} to {question['end']}"
    if question["start_time"] is None:
        return f"{title}, with the peak at row {row}"
    times = f"{question['start_time']} to {question['end_time']}"
    return f"{title} ({times}), with the peak at row {row}, {question['peak_time']}"


def _cell(value: object, beside: list[float]) -> object:
    """An amount keeps its cents, however large it is."""
    is_amount = isinstance(value, float) and round(value, 2) == value
    return f"{value:.15g}" if is_amount else short(value, *beside)


def _share_equal_to(column: pd.Series, value: object) -> float:
    return float((column.isna() if value is None else column.eq(value).fillna(False)).mean())


def _values_around(
    numbers: Floats, question: Mapping[str, Any], labels: KnownLabels
) -> list[list[Floats]]:
    """Gather the values behind each character before, within and after the span, in time order."""
    ends = labels.lines.index.get_indexer([question["start"], question["end"]])
    (first, last), lines = labels.position_of[ends], labels.prepared.lines
    series, size = labels.prepared.series, -(-(last + 1 - first) // _WITHIN)
    since = first - min(_BEFORE * size, series.before[first])
    until = last + 1 + min(_AFTER * size, series.after[last])
    parts = lines[since:first], lines[first : last + 1], lines[last + 1 : until]
    found = (np.where(part < 0, np.nan, numbers[part]) for part in parts)
    return [[part[i : i + size] for i in range(0, len(part), size)] for part in found]


def sparkline(parts: list[list[Floats]], levels: Floats) -> str:
    """Draw each part's value farthest from the median as one character, so that no peak is lost.

    The scale takes in the usual range too, or a shift that fills the sparkline would not show.
    """
    low, median, high = levels

    def farthest(values: Floats) -> float:
        known = values[np.isfinite(values)]
        return float(known[np.abs(known - median).argmax()]) if len(known) else np.nan

    shown = [list(map(farthest, part)) for part in parts]
    every = np.concatenate([[low, high], *shown])
    least, extent = np.nanmin(every), max(np.nanmax(every) - np.nanmin(every), TINY)
    bars = _BARS if (sys.stdout.encoding or "").lower().startswith("utf") else _PLAIN_BARS

    def bar(value: float) -> str:
        return " " if np.isnan(value) else bars[round((value - least) / extent * (len(bars) - 1))]

    before, within, after = ("".join(map(bar, part)) for part in shown)
    return f"{before:>{_BEFORE}}[{within}]{after}"

"""A table written in any dialect reads back as it was."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.tables import as_read
from uoms.table_io.base.table import Expected
from uoms.table_io.read import read_table

TYPES = {
    "time": "datetime",
    "débit": "numeric",
    "count": "numeric",
    "site": "categorical",
    "running": "boolean",
}
UNITS = dict(zip(TYPES, ["", "m³/h", "units", "", ""], strict=True))
SITES = ["north", "Köln", "a, b", "x;y", 'say "hi"', "p|q", "two\nlines"]
DATE_PATTERNS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S+00:00",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S,000",
    "%d-%b-%y %H:%M:%S",
    "%B %d, %Y %H:%M:%S",
]


@dataclass(frozen=True)
class Dialect:
    encoding: str
    line_end: str
    separator: str
    quoting: int
    marks: tuple[str, str]
    title: str
    units: bool
    trailing_separator: bool
    missing: str
    booleans: tuple[str, str]
    date_pattern: str

    def cell(self, kind, value):
        if pd.isna(value):
            return self.missing
        if kind == "datetime":
            return value.strftime(self.date_pattern)
        if kind == "boolean":
            return self.booleans[int(value)]
        if kind == "numeric":
            marks = str.maketrans(dict(zip(".,", self.marks, strict=True)))
            return f"{value:,}".removesuffix(".0").translate(marks)
        return value

    def write(self, frame):
        rows = [list(frame), *[[UNITS[name] for name in frame]] * self.units]
        for record in frame.to_dict("records"):
            rows.append([self.cell(TYPES[name], value) for name, value in record.items()])
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=self.separator, quoting=self.quoting)
        writer.writerows(row + [""] * self.trailing_separator for row in rows)
        text = self.title + stream.getvalue().replace("\r\n", "\n")
        return text.replace("\n", self.line_end).encode(self.encoding)


def dialects():
    one_of = st.sampled_from
    return st.builds(
        Dialect,
        encoding=one_of(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
        line_end=one_of(["\n", "\r\n", "\r"]),
        separator=one_of(",;\t|"),
        quoting=one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        marks=one_of([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")]),
        title=one_of(["", "Pump report\n", "Export of pump 3, March\n\n", "# site: A\n# rev 2\n"]),
        missing=one_of(["", "NA", "null", "#N/A", "-", "?", "NaN"]),
        booleans=one_of([("false", "true"), ("No", "Yes"), ("FALSCH", "WAHR")]),
        date_pattern=one_of(DATE_PATTERNS),
    )


@st.composite
def frames(draw):
    """The first rows prove the decimal mark and the date order, which no reader could guess."""
    random, rows = np.random.default_rng(draw(st.integers(0, 999))), draw(st.integers(8, 30))
    day = draw(st.dates(datetime(2001, 1, 1).date(), datetime(2035, 1, 1).date())).replace(day=25)
    frame = pd.DataFrame(
        {
            "time": pd.date_range(day, periods=rows, freq=draw(st.sampled_from(["1s", "7h", "D"]))),
            "débit": random.normal(0, 10.0 ** draw(st.integers(0, 7)), rows).round(3),
            "count": random.integers(-5, 10 ** draw(st.integers(1, 7)), rows).astype(float),
            "site": random.choice(SITES, rows),
            "running": np.arange(rows) % 2.0,
        }
    ).astype({"time": "datetime64[us]"})
    frame.loc[:4, "débit"] = np.arange(5) + 0.5
    gaps = st.tuples(st.integers(5, rows - 1), st.sampled_from(list(TYPES)[1:]))
    for row, name in draw(st.lists(gaps, max_size=4)):
        frame.loc[row, name] = np.nan
    return frame


@settings(max_examples=120)
@given(frames(), dialects())
def test_a_table_is_inferred_from_any_dialect(frame, dialect):
    table = read_table(dialect.write(frame))
    assert table.types == TYPES
    pd.testing.assert_frame_equal(table.frame, as_read(frame), check_exact=True)


def model_of(data):
    table = read_table(data)
    return Expected(table.types, tuple(TYPES)[1:], table.reading)


@settings(max_examples=80)
@given(frames(), dialects(), st.data())
def test_any_few_rows_in_the_training_dialect_are_read_as_in_training(frame, dialect, data):
    start = data.draw(st.integers(0, len(frame) - 1))
    batch = frame[start : start + data.draw(st.integers(1, 4))].reset_index(drop=True)
    table = read_table(dialect.write(batch), expected=model_of(dialect.write(frame)))
    pd.testing.assert_frame_equal(table.frame, as_read(batch), check_exact=True)


@settings(max_examples=80)
@given(frames(), dialects(), dialects(), st.permutations(list(TYPES)))
def test_a_file_to_score_may_have_another_dialect_and_order(frame, training, scoring, order):
    table = read_table(scoring.write(frame[order]), expected=model_of(training.write(frame)))
    pd.testing.assert_frame_equal(table.frame, as_read(frame[order]), check_exact=True)

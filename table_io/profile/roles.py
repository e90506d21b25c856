"""Recognises the columns that would mislead a detector."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from uoms.table_io.base.cells import matches
from uoms.table_io.base.names import words
from uoms.table_io.base.table import Table
from uoms.table_io.types.date_formats import CLOCK

IN_IGNORE = "listed in ignore"
IN_ID_COLUMNS = "listed in id_columns"
THE_LABEL = "the label column"
THE_TRAINING_LABELS = "the training_labels column"
LABELS = {"label_column": THE_LABEL, "training_labels": THE_TRAINING_LABELS}
"""The options that name a column of labels, and the reason that each gives for leaving it out."""
LIKE_A_LABEL = "named like a label, with two values"
IDENTIFIER = "an ID: its values name things rather than measure them"
ROW_COUNTER = "a row counter"
A_DATE = "a date that is not the time axis"
UNUSED_TIME = "the time_column, which a table does not use"
FREE_TEXT = "free text"
CONSTANT = "constant: every filled cell has the same value"

_LABEL_WORDS = {"label", "labels", "anomaly", "anomalies", "anomalous", "outlier", "outliers"}
_LABEL_WORDS |= {"fraud", "failure"}
_LABEL_NAMES = _LABEL_WORDS | {"target", "class", "y", "ytrue", "groundtruth", "gt", "changepoint"}
_LABEL_NAMES |= {"attack", "abnormal", "normal", "normalattack", "fault"}
_ID_WORDS = {"id", "uuid", "guid", "key", "pk", "idx", "no", "nr", "serial", "identifier"}
_ID_NAMES = {"index", "row", "rowid", "rownum", "rownumber", "record", "seq", "sku", "ssn", "phone"}
_NUMBERED = {"serial", "order", "invoice", "account", "record", "ticket", "phone", "customer"}
_NUMBERED |= {"user", "client", "transaction", "txn", "card", "policy", "claim", "product", "store"}
_NUMBER_WORDS = {"number", "num", "ref", "reference", "code"}
_FEW_IDS = 16
_FIRST_FEW = 100
"""These cells usually settle a question about all, so they are looked at first."""


def reason_unusable(table: Table, name: str) -> str | None:
    """Why a column has nothing to teach a detector, even if the user asks for it."""
    column = table.filled(name)
    if column.empty:
        return "empty: every cell is missing"
    for date, clock in (table.reading.clock_columns or {}).items():
        if name == clock:
            return f'a time of day, added to "{date}"'
    for sensor, quality in (table.reading.quality_columns or {}).items():
        if name == quality.name:
            return f'the quality of "{sensor}"'
    if name in table.watched:
        return None
    if all((part == column.iloc[0]).all() for part in (column.head(_FIRST_FEW), column)):
        return CONSTANT
    return None


def reason_to_ignore(table: Table, name: str) -> str | None:
    """Why a column is no feature, judged by that column alone; None if it is one."""
    if reason := reason_unusable(table, name):
        return reason
    column, kind = table.filled(name), table.types[name]
    if kind == "datetime":
        return A_DATE
    if is_label_name(name) and column.nunique() == 2:
        return LIKE_A_LABEL
    if kind == "text" and matches(pa.array(column.head(50)), f"(?i){CLOCK}").all():
        return "a time of day without a date: set date_format, such as %H:%M:%S, to use it"
    if kind == "text":
        return FREE_TEXT if column.head(200).str.contains(" ").mean() > 0.5 else IDENTIFIER
    if kind == "numeric":
        return _numbering(table, name, column)
    if kind == "categorical" and _is_id_name(name) and _mostly_unique(column):
        return IDENTIFIER
    return None


def names_rows(reason: str | None) -> bool:
    """Whether a column that is left out for this reason is an ID, given or detected."""
    return reason in (IN_ID_COLUMNS, IDENTIFIER) or (reason or "").startswith(ROW_COUNTER)


def is_label_name(name: str) -> bool:
    parts = [word for word in words(name) if word not in ("is", "has", "flag")]
    return "".join(parts).removeprefix("is") in _LABEL_NAMES or bool(_LABEL_WORDS & set(parts))


def _is_id_name(name: str) -> bool:
    parts = words(name)
    if not parts:
        return name == "#"
    if _ends_in_id(name) or (parts[-1] in _NUMBER_WORDS and _NUMBERED.intersection(parts)):
        return True
    # "NO" alone is nitric oxide as often as a number.
    by_word = name != "NO" and (parts[-1] in _ID_WORDS or parts[0] == "id")
    return by_word or "".join(parts) in _ID_NAMES


def _ends_in_id(name: str) -> bool:
    last = (words(name) or [""])[-1]
    return last == "id" or (last.endswith("id") and last[:-2] in _NUMBERED)


def _mostly_unique(column: pd.Series) -> bool:
    return len(column) >= 10 and bool(column.nunique() > 0.5 * len(column))


def _numbering(table: Table, name: str, column: pd.Series) -> str | None:
    """Recognise a row counter or an ID. Being unique is not enough: measurements often are."""
    values = column.to_numpy()
    if len(values) < 5 or any((v != np.floor(v)).any() for v in (values[:_FIRST_FEW], values)):
        return None
    low, high = float(values.min()), float(values.max())
    if low >= 0 and high < 1e9 and high - low == len(values) - 1 and column.is_unique:
        in_order = column.is_monotonic_increasing or column.is_monotonic_decreasing
        if in_order or (low <= 1 and len(values) >= 20):
            return ROW_COUNTER
    if table.stride > 1 and _counts_sampled_rows(column, table.stride):
        return ROW_COUNTER
    # A table sorted by a measurement rises too, but with repeats or with wide and uneven steps.
    steps = np.diff(values) if low >= 0 and high < 1e9 and len(values) >= 20 else np.zeros(1)
    if steps.min() > 0 and np.median(steps) <= 3 and steps.max() <= 20:
        return ROW_COUNTER
    if _ends_in_id(name) and column.nunique() > _FEW_IDS:
        return IDENTIFIER
    first_unnamed = table.named and name == "column_1"
    if first_unnamed or re.fullmatch(r"Unnamed: 0(?:\.\d+)?", name):
        return f"{ROW_COUNTER}: an unnamed index" if low >= 0 and _mostly_unique(column) else None
    return IDENTIFIER if _is_id_name(name) and _mostly_unique(column) else None


def _counts_sampled_rows(column: pd.Series, stride: float) -> bool:
    """Ask of a sample what `_numbering` asks of all rows. Its steps are longer, and uneven."""
    if column.min() < 0 or column.max() >= 1e9 or not column.is_unique:
        return False
    step = (column.max() - column.min()) / (stride * len(column))
    if column.is_monotonic_increasing or column.is_monotonic_decreasing:
        return bool(step <= 3)
    return bool(0.98 <= step <= 1 and column.min() <= 10 * stride)

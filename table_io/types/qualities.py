"""A historian's marks of quality, and the readings that they make missing."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from uoms.core.messages import Counted
from uoms.table_io.base.arrays import Datetimes, Flags
from uoms.table_io.base.identifiers import as_names
from uoms.table_io.base.missing_values import STATUS
from uoms.table_io.base.names import words
from uoms.table_io.base.schemas import ColumnType, QualityColumn
from uoms.table_io.base.timeline_schemas import QualityCodes
from uoms.table_io.types.dates import count_steps

MARKED_BAD = 'Readings that "{name}" marks as bad count as missing: {count:,}.'

_QUALITY = {"quality", "opcquality", "qualität", "qualita", "qualité"}
_STATUS = {"status", "statuscode", "q", "qc", "qual", "dataintegrity"}
"""These may mean something else, so only codes that are plainly OPC's count under them."""
_VALID = {"good", "valid", "validity"}
QUALITY_WORDS = _QUALITY | _STATUS | _VALID
_BESIDE = {"value", "val", "code", "flag", "opc", "is"}
# Bad, BadCommFailure, Bad - Not Connected; and the codes of OPC UA and DA in hexadecimal.
_BAD = re.compile(rf"bad|schlecht|0x[89a-f][\da-f]{{7}}$|0x[0-3][\da-f]$|{STATUS}$", re.IGNORECASE)
_NOT_BAD = r"(?i:good|gut$|uncertain|questionable|substituted|doubtful|ok$|0x)"
_OPC_DA_GOOD, _OPC_DA_BITS, _OPC_UA_BAD = 192, 64, 2**31
_MOST_CODES = 20


def marked_bad(marks: pd.Series, codes: QualityCodes) -> Flags:
    if codes == "words":
        names = as_names(marks)
        return np.asarray(names.isin(list(filter(_BAD.match, names.cat.categories))))
    numbers = marks.to_numpy(np.float64)
    if codes == "opc_da":
        return np.asarray(numbers % 256 < _OPC_DA_BITS)
    if codes == "opc_ua":
        return np.asarray((numbers >= _OPC_UA_BAD) | (numbers < 0))
    if codes == "zero_is_good":
        return np.asarray((numbers >= _OPC_UA_BAD) | (numbers < 0) | (numbers == 1))
    return np.asarray(numbers == 0)


def quality_codes(name: str, marks: pd.Series, kind: ColumnType) -> QualityCodes | None:
    """Say how a column marks quality, if its name and its cells agree that it does.

    Zero is bad to OPC DA and good to OPC UA, so the usual code decides. A machine's status may be
    0 or 1 as well, and the readings during its alarms are those that matter.
    """
    if not QUALITY_WORDS.intersection(parts := words(name)):
        return None
    if kind == "categorical":
        return "words"
    counts = marks.value_counts()
    if kind not in ("numeric", "boolean") or not 0 < len(counts) <= _MOST_CODES:
        return None
    usual, codes = counts.index[0], counts.index.to_numpy()
    if (codes % 1).any():
        return None
    if counts.get(_OPC_DA_GOOD, 0) > 0.05 * counts.sum():
        return "opc_da"
    is_plain = _STATUS.isdisjoint(parts)
    if usual == 0 and kind == "numeric":
        if _QUALITY.intersection(parts) and not ((codes > 1) & (codes < 16)).any():
            return "zero_is_good"
        return "opc_ua" if ((codes <= 0) | (codes >= _OPC_UA_BAD / 2)).all() else None
    if is_plain and usual == 128:
        return "opc_da"
    return "zero_is_bad" if is_plain and usual in (1, 100) and set(codes) <= {0, usual} else None


def find_quality_columns(
    types: Mapping[str, ColumnType], values: Mapping[str, Any], apart: Collection[str]
) -> dict[str, QualityColumn]:
    """Pair the sensors of a wide log with their columns of quality, other than `apart`."""
    rated = [name for name in types if (_QUALITY | _STATUS).intersection(words(name))]
    codes = {
        name: found
        for name in rated
        if name not in apart and (found := _plain_codes(name, pd.Series(values[name]), types[name]))
    }
    if not codes or not any(_runs_on(values[name]) for name in types if types[name] == "datetime"):
        return {}
    sensors = [n for n in types if n not in rated and types[n] in ("numeric", "boolean")]
    pairs = dict(_named_pairs(list(types), sensors, list(codes)))
    if not pairs and not _may_be_long(types, values, rated):
        # One column for the whole row. Unless its codes are OPC's, it may be the product's grade.
        readings = [name for name in sensors if len(sensors) == 1 or (values[name] % 1 > 0).any()]
        whole = (n for n in codes if not _stem(n) and (len(sensors) == 1 or codes[n] == "opc_da"))
        pairs = {sensor: name for name in islice(whole, 1) for sensor in readings}
    return {sensor: QualityColumn(name=name, codes=codes[name]) for sensor, name in pairs.items()}


def _plain_codes(name: str, marks: pd.Series, kind: ColumnType) -> QualityCodes | None:
    """Air has a quality too, in other words."""
    if (codes := quality_codes(name, marks, kind)) != "words":
        return codes
    known = marked_bad(marks, codes) | marks.str.match(_NOT_BAD, na=False)
    return codes if known.sum() > 0.95 * marks.count() else None


def _may_be_long(
    types: Mapping[str, ColumnType], values: Mapping[str, Any], rated: Collection[str]
) -> bool:
    """Whether times repeat or names vary. A long table's time grid reads its quality."""
    distinct = {n: len(pd.unique(values[n])) for n in types if n not in rated}
    return any(
        1 < count < 0.9 * len(values[name]) and types[name] in ("datetime", "categorical")
        for name, count in distinct.items()
    )


def _runs_on(times: Datetimes) -> bool:
    """Whether times are in order, as a log's are. A loan may be good or bad too."""
    steps = count_steps(times)
    return max(steps) > 9 * min(steps)


def _named_pairs(
    names: list[str], sensors: list[str], rated: list[str]
) -> Iterator[tuple[str, str]]:
    """A column of quality has its sensor's name in its own, or else follows each sensor."""
    by_stem = {_stem(name): name for name in sensors}
    before = {name: other for other, name in pairwise(names) if other in sensors}
    unnamed = [name for name in rated if name in before and all(map(str.isdigit, _stem(name)))]
    for name in rated:
        if _stem(name) and _stem(name) in by_stem:
            yield by_stem[_stem(name)], name
        elif name in unnamed and len(unnamed) == len(sensors) > 1:
            yield before[name], name


def _stem(name: str) -> tuple[str, ...]:
    """List the words that name a sensor, without a unit in brackets."""
    parts = words(re.sub(r" [(\[].*[)\]]$", "", name))
    return tuple(word for word in parts if word not in QUALITY_WORDS | _BESIDE)


def drop_bad_readings(pairs: Mapping[str, QualityColumn], values: dict[str, Any]) -> list[str]:
    """Make the bad readings in `values` missing, and return the warnings."""
    counts: Counter[str] = Counter()
    for sensor, quality in pairs.items():
        if sensor in values and (name := quality.name) in values:
            bad = marked_bad(pd.Series(values[name]), quality.codes) & ~np.isnan(values[sensor])
            if bad.any():
                values[sensor] = np.where(bad, np.nan, values[sensor])
                counts[name] += int(bad.sum())
    return [Counted.of(MARKED_BAD, count, name=name) for name, count in counts.items()]

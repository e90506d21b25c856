"""Dates and times written as text. Times with a zone come out in UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from table_io.cells import NULL, Floats, filled
from table_io.errors import InputError

Times = NDArray[np.datetime64]
NAT = np.datetime64("NaT", "us")

# English, German, French, Spanish, Italian, Dutch and Portuguese, by their first letters.
_MONTHS = [
    re.compile(rf"(?:{stems})\.?")
    for stems in (
        "jan(?:uary?|v|vier|uari|eiro)?|ene(?:ro)?|gen(?:naio)?",
        "feb(?:ruary?|rero|braio|ruari)?|f[eé]v(?:r|rier|ereiro)?",
        "mar(?:ch|s|zo|ço)?|märz?|mrz|maart|mrt",
        "a[pb]r(?:ile?)?|avr(?:il)?",
        "ma[yi]o?|mag(?:gio)?|mei",
        "jun(?:e|io?|ho)?|juin|giu(?:gno)?",
        "jul(?:y|io?|ho)?|juil(?:let)?|lug(?:lio)?",
        "aug(?:ust|ustus)?|août|ago(?:sto)?",
        "sep(?:t|tember|tembre|tiembre)?|set(?:tembre|embro)?",
        "o[ck]t(?:ober|obre|ubre)?|ott(?:obre)?|out(?:ubro)?",
        "nov(?:ember|embre|iembre|embro)?",
        "d[eé][cz](?:ember|embre|embro)?|dic(?:i?embre)?",
    )
]
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4}
_ZONE_HOURS |= {"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_WORD = r"[a-zäçéû]{3,10}\.?"
_NTH = "(?:st|nd|rd|th)?"
CLOCK = (
    r"(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)
_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    rf"(?P<a>\d{{4}}|\d\d?|{_WORD}){_NTH}[-/. 年]+(?P<b>\d\d?|{_WORD}){_NTH}[-/., 月]+"
    rf"(?P<c>\d{{4}}|\d\d?)日?(?:(?:[t_:]|,? +(?:at )?){CLOCK})?"
    rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
    r" ?(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?$"
)
# Three numbers are a date only with like separators and a year: not "1.5 2" or version 1.2.3.
_ALL_DIGITS = re.compile(r"\d{4}([-/.])\d\d?\1|\d\d?([-/]|\. ?)\d\d?\2\d\d|\d{4}年")
# Other layouts, rewritten to fit _DATE: months, compact ISO 8601 and C's asctime.
_REWRITES = (
    (r"^((?:1[89]|2[01])\d\d)[-/](\d\d)$", r"\1-\2-01"),
    (r"^(\d\d?)/((?:19|20)\d\d)$", r"\2-\1-01"),
    (rf"^({_WORD})[- ](\d{{4}})$", r"1 \1 \2"),
    (r"^(\d{4})(\d\d)(\d\d)[t_ ](\d\d):?(\d\d):?(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^[a-z]{3} ([a-z]{3}) +(\d\d?) ([\d:]{8}(?: [a-z]+)?) (\d{4})$", r"\2 \1 \4 \3"),
)


@dataclass(frozen=True)
class Dates:
    """Parsed cells, and the `date_format` that reads them the same way again."""

    values: Times
    format: str | None = None


def is_date(text: str) -> bool:
    """Whether one cell has the shape of a date or a time of day."""
    text = text.lower()
    if len(text) > 60 or not re.search(r"\d[-/.: t年]|[- ]\d", text):
        return False
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    if found := re.match(_DATE, text):
        if found["a"].isdecimal() and found["b"].isdecimal():
            return _ALL_DIGITS.match(text, found.start("a")) is not None
        return not any(np.isnan(_part_value(found[part])) for part in "ab")
    return re.fullmatch(CLOCK, text) is not None


def parse_dates(
    text: pa.Array,
    name: str,
    given: str | None,
    hint: str | None,
    clock: Callable[[], NDArray[np.timedelta64] | None],
) -> Dates:
    """Parse trimmed strings; a cell that is no date becomes NaT.

    `given` is the user's `date_format` and `hint` the training file's. `clock` gives any times
    of day from another column. Raises InputError if nothing settles whether the day or the month
    comes first.
    """
    for pattern in (given, hint):
        if pattern and "%" in pattern:
            values = parse_pattern(text, pattern)
            if _count(values) * 2 > filled(text):
                return Dates(values, pattern)
    if (iso := parse_iso(text)) is not None:
        return Dates(np.asarray(iso.to_numpy(zero_copy_only=False)))
    parts = _split(text)
    readings = {order: _assemble(parts, order) for order in ("day-first", "month-first")}
    if np.array_equal(readings["day-first"], readings["month-first"], equal_nan=True):
        return Dates(readings["day-first"])
    if given in readings:
        return Dates(readings[given], given)
    if not (parts["c"] >= 100).any():
        readings["year-first"] = _assemble(parts, "year-first")
    most = max(map(_count, readings.values()))
    readings = {order: values for order, values in readings.items() if _count(values) == most}
    order = hint if hint in readings else _settle(readings)
    if order is None and (hours := clock()) is not None:
        order = _settle({order: values + hours for order, values in readings.items()})
    if order is None:
        first, second = list(readings.values())[:2]
        row = int(np.argmax((first != second) & ~np.isnat(first)))
        raise InputError(
            f'Column "{name}" has dates such as "{text[row]}" that can be read day first or month '
            "first. Set date_format to day-first, month-first or a pattern such as %d/%m/%Y."
        )
    return Dates(readings[order], order)


def parse_pattern(text: pa.Array, pattern: str) -> Times:
    """Parse strings with a strptime pattern; a cell that does not fit becomes NaT."""
    try:
        parsed = pd.to_datetime(text.to_pandas(), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(f'date_format "{pattern}" is not a strptime pattern: {error}') from None
    return np.asarray(parsed.dt.tz_localize(None).to_numpy("datetime64[us]"))


def parse_clock(text: pa.Array) -> NDArray[np.timedelta64]:
    """Times of day as the time since midnight; a cell that is none becomes NaT."""
    found = pc.extract_regex(pc.utf8_lower(text), f"^{CLOCK}$")
    seconds = np.where(found.is_valid(), _seconds(_fields(found)), np.nan)
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _count(values: Times) -> int:
    return int((~np.isnat(values)).sum())


def parse_iso(text: pa.Array) -> pa.TimestampArray | None:
    """The whole column if every cell is ISO 8601, all with an offset or all without."""
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            text[:64].cast(kind)
            return text.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _part_value(part: str) -> float:
    if part.isdecimal():
        return float(part)
    return next((n for n, month in enumerate(_MONTHS, 1) if month.fullmatch(part)), np.nan)


def _fields(found: pa.StructArray) -> dict[str, pa.Array]:
    return {
        field.name: pc.if_else(pc.equal(values, ""), NULL, values)
        for field, values in zip(found.type, found.flatten(), strict=True)
    }


def _floats(values: pa.Array) -> Floats:
    return np.asarray(values.cast(pa.float64()).fill_null(0).to_numpy())


def _lookup(values: pa.Array, meaning: Callable[[str], float], default: float) -> Floats:
    encoded = values.dictionary_encode()
    table = pa.array([float(meaning(word)) for word in encoded.dictionary.to_pylist()], "float64")
    return np.asarray(table.take(encoded.indices).fill_null(default).to_numpy())


def _seconds(fields: dict[str, pa.Array]) -> Floats:
    hour, minute = _floats(fields["hour"]), _floats(fields["minute"])
    second = _floats(pc.replace_substring(fields["second"], ",", "."))
    half = _lookup(fields["half"], "ap".index, np.nan)
    hour = np.where(np.isnan(half), hour, hour % 12 + 12 * half)
    valid = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(valid, hour * 3600 + minute * 60 + second, np.nan)


def _split(text: pa.Array) -> dict[str, Floats]:
    text = pc.replace_substring(pc.utf8_lower(text), "\u202f", " ")
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    fields = _fields(pc.extract_regex(text, _DATE))
    offset = _floats(fields["zone_hour"]) * 3600 + _floats(fields["zone_minute"]) * 60
    offset *= _lookup(fields["sign"], lambda sign: -1 if sign == "-" else 1, 0)
    offset += _lookup(fields["zone"], _ZONE_HOURS.__getitem__, 0) * 3600
    return {
        **{part: _lookup(fields[part], _part_value, np.nan) for part in "abc"},
        **{f"{part}_named": _lookup(fields[part], lambda s: s[0].isalpha(), 0) for part in "ab"},
        "seconds": _seconds(fields) - offset,
    }


def _assemble(parts: dict[str, Floats], order: str) -> Times:
    a, b, c = parts["a"], parts["b"], parts["c"]
    free = parts["a_named"] + parts["b_named"] == 0
    year_first = (a > 31) | (free & (order == "year-first"))
    month_first = ~year_first & ((parts["a_named"] > 0) | (free & (order == "month-first")))
    year = np.where(year_first, a, c)
    year = np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))
    day = np.where(year_first, c, np.where(month_first, b, a))
    midnight = calendar_days(year, np.where(month_first, a, b), day)
    return np.asarray(midnight + np.round(parts["seconds"] * 1e6).astype("timedelta64[us]"))


def calendar_days(year: Floats, month: Floats, day: Floats) -> Times:
    """Midnight of each day; NaT where the calendar has no such day."""
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12)
    valid &= (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype("timedelta64[D]")
    valid &= days.astype("datetime64[M]") == months
    return np.where(valid, days.astype("datetime64[us]"), NAT)


def _settle(readings: dict[str, Times]) -> str | None:
    """The one possible order, or the one under which the dates run without jumps."""
    if len(readings) == 1:
        return next(iter(readings))
    spread, span = {}, {}
    for order, values in readings.items():
        steps = np.diff(np.unique(values[~np.isnat(values)])).astype(np.float64)
        spread[order] = steps.mean() / np.median(steps) if len(steps) > 1 else 1.0
        span[order] = steps.sum()
    even = [order for order in readings if spread[order] < 2.5 * min(spread.values())]
    # Two-digit years come first so rarely that this reading must also be the most compact.
    if "year-first" in even and len(even) > 1:
        compact = all(span["year-first"] * 10 < span[o] for o in even if o != "year-first")
        even = ["year-first"] if compact else [o for o in even if o != "year-first"]
    return even[0] if len(even) == 1 else None

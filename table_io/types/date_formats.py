"""The ways in which people and loggers spell a date, and the fields that each one holds."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.cells import NULL, Cells, sample, strings
from uoms.table_io.types.zones import ABBREVIATION, ZONE

# English, German, French, Spanish, Italian, Dutch and Portuguese, by their first letters.
_MONTHS = [
    re.compile(rf"(?:{stems})\.?")
    for stems in (
        "jan(?:uary?|v|vier|uari|eiro)?|jän(?:ner)?|ene(?:ro)?|gen(?:naio)?",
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
_WEEKDAY = (
    "(?:mo|di|mi|do|fr|sa|so|lun|mar|mer|jeu|ven|gio|mié|jue|vie|sáb|maa|woe|vri|zat|zon)"
    r"[a-zì]*\.?"
)
_WORD = r"[a-zäçéû]{3,10}\.?"
_NTH = "(?:st|nd|rd|th|er)?"
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,:]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|uhr)?"
)
# Databases and spreadsheets write a bare time of day on their day zero.
_DAY_ZERO = r"(?:1899-12-3[01]|1900-01-01|30[./]12[./]1899|12/30/1899|0?[01][./]0?[01][./]1900)[t ]"
# With an offset in figures, the slot 10:00-11:00 would pass for a time.
CLOCK = f"(?:{_DAY_ZERO})?{_CLOCK} ?{ABBREVIATION}"
_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    rf"(?P<a>\d{{4}}|\d\d?|{_WORD}){_NTH}[-/. 年]+(?P<b>\d\d?|{_WORD}){_NTH}[-/., 月]+"
    rf"(?P<c>\d{{4}}|\d\d?)日?(?:(?:[t_@-]|,? +(?:(?:at|um|à|alle|[-@|]) )?){_CLOCK})?{ZONE}$"
)
# Three numbers are a date only with like separators and a year: not "1.5 2" or version 1.2.3.
_ALL_DIGITS = re.compile(r"\d{4}([-/.])\d\d?\1|\d\d?([-/]|\. ?)\d\d?\2\d\d|\d{4}年")
# Other layouts, rewritten in this order to fit _DATE. Each is valid for Python's re and for RE2.
_REWRITES = (
    ("[\u00a0\u202f]", " "),
    # A spreadsheet's mark for text, and a PLC's for a date.
    (r"^(?:'|dt#)", ""),
    # A log's brackets.
    (r"^\[(.*)\]$", r"\1"),
    (rf"^{_WEEKDAY},? +(\d\d?(?:[-/.]\d\d?[-/.]\d|\.? [a-z]))", r"\1"),
    (rf" de ({_WORD}) de ", r" \1 "),
    # Months.
    (r"^((?:1[89]|2[01])\d\d)[-/](\d\d)$", r"\1-\2-01"),
    (r"^(\d\d?)/((?:19|20)\d\d)$", r"\2-\1-01"),
    (rf"^({_WORD})[- ](\d{{4}})$", r"1 \1 \2"),
    # No separators, as in compact ISO 8601 and SAS.
    (r"^(\d{4})(\d\d)(\d\d)[t_ -](\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)[t_ -](\d\d?):?(\d\d)", r"\1-\2-\3 \4:\5"),
    (r"^(\d\d)([a-z]{3})(\d{4}|\d\d)\b", r"\1-\2-\3"),
    # A colon after the year, as Apache and SAS write. In syslog's "Mar 4 13:10:00", 13 is no year.
    (r"^(\w+[-/.]\w+[-/.]\d+|\w+ \w+,? \d{4}):(\d)", r"\1 \2"),
    # C's asctime, and LabVIEW's time before the date.
    (r"^[a-z]{3} ([a-z]{3}) +(\d\d?) ([\d:]{8}(?: [a-z]+)?) (\d{4})$", r"\2 \1 \4 \3"),
    (r"^(\d\d?:[\d:.,]*\d(?: ?[ap]m)?),?\s+(\d+[-/.]\w+[-/.]\d+)$", r"\2 \1"),
    # Times as in file names, and whole hours.
    (r"(\d)[t_ ](\d\d)[-_](\d\d)[-_](\d\d)$", r"\1 \2:\3:\4"),
    (r"^(\d{4}-\d\d-\d\d)[t ](\d\d)$", r"\1 \2:00"),
    (r"([-/.]\d+,? \d\d?) ?([ap]m)$", r"\1:00 \2"),
)


def is_date(text: str) -> bool:
    """Whether one cell has the shape of a date or a time of day."""
    text = text.lower()
    if len(text) > 90 or not re.search(r"\d[-/.: th年]|[- ]\d|\d[a-z]{3}\d", text):
        return False
    if not (found := re.match(_DATE, text)):
        for pattern, replacement in _REWRITES:
            text = re.sub(pattern, replacement, text)
        found = re.match(_DATE, text)
    if not found:
        return re.fullmatch(CLOCK, text) is not None
    if found["a"].isdecimal() and found["b"].isdecimal():
        return _ALL_DIGITS.match(text, found.start("a")) is not None
    return not any(np.isnan(part_value(found[part])) for part in "ab")


def holds_dates(cells: Cells) -> bool:
    """Whether cells are timestamps, or mostly text that has the shape of one."""
    if not cells.is_text:
        return bool(pa.types.is_timestamp(cells.values.type))
    head = strings(Cells(sample(cells.values, 10))).drop_null().to_pylist()
    return 2 * sum(map(is_date, head)) > len(head)


def part_value(part: str) -> float:
    """The number of a day, month or year; NaN for a word that is no month."""
    if part.isdecimal():
        return float(part)
    return next((n for n, month in enumerate(_MONTHS, 1) if month.fullmatch(part)), np.nan)


def date_fields(text: pa.Array) -> dict[str, pa.Array]:
    """The date's parts `a`, `b` and `c` in the order written, and those of the clock and zone."""
    text = pc.utf8_lower(text)
    found = pc.extract_regex(text, _DATE)
    if found.null_count > text.null_count:
        unread = found.is_null()
        rest = text.filter(unread)
        for pattern, replacement in _REWRITES:
            rest = pc.replace_substring_regex(rest, pattern, replacement)
        found = pc.extract_regex(pc.replace_with_mask(text, unread, rest), _DATE)
    return _fields(found)


def clock_fields(text: pa.Array) -> dict[str, pa.Array]:
    """The parts of times of day, and of their zones."""
    return _fields(pc.extract_regex(pc.utf8_lower(text), f"^{CLOCK}$"))


def _fields(found: pa.StructArray) -> dict[str, pa.Array]:
    return {
        field.name: pc.if_else(pc.equal(values, ""), NULL, values)
        for field, values in zip(found.type, found.flatten(), strict=True)
    }

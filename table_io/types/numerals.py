"""Numbers as people write them: either decimal mark, digit groups, currency and per cent."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats
from uoms.table_io.base.cells import NULL, matches

_PROOFS = 5
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_POINT = rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}"
_COMMA = rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}"
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_SPACE = "[ \u00a0\u202f\u2009]"
_APOSTROPHE = "['\u2019]"
_SYMBOL = "[$€£¥₹%]"
# Each rewrite is valid for both Python's re and Arrow's RE2.
_REWRITES = (
    ("[−–]", "-"),
    (r"^'", ""),
    (r'^="(.*)"$', r"\1"),
    (r"(\.\d+)[dD]([+-]\d\d)$", r"\1e\2"),
    (rf"^([(+-]?){_SYMBOL}{_SPACE}*", r"\1"),
    (rf"{_SPACE}*{_SYMBOL}(\)?)$", r"\1"),
    (rf"(?:{_SPACE}|{_APOSTROPHE})(\d{{3}})\b", r"\1"),
    (r"^\(([\d.,]+)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
)
_NUMBER = re.compile(f"{_POINT}|{_COMMA}", re.ASCII)
_PLAIN = re.compile(r"[+-]?\d+(?:[.,]\d+)?", re.ASCII)


@dataclass(frozen=True)
class Numbers:
    """Parsed cells. `doubtful` is a cell such as `1,234` whose value rests on `mark` alone."""

    values: Floats
    doubtful: str | None = None


def is_number(text: str) -> bool:
    """Whether one cell is a number under either decimal mark."""
    if _PLAIN.fullmatch(text):
        return True
    if len(text) > 400 or text[:1].isalpha():
        return False
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return _NUMBER.fullmatch(text) is not None


def plain_numbers(values: pa.Array) -> Floats | None:
    """The whole column as floats if every cell is spelled as a program would, else None."""
    try:
        # A cast that fails is slow on a long column, so the first cells go ahead.
        if len(values) > 64:
            values[:64].cast(pa.float64())
        return finite(np.asarray(values.cast(pa.float64(), safe=False)))
    except pa.ArrowInvalid:
        return None


def finite(values: Floats) -> Floats:
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def evident_mark(columns: list[pa.Array], *, beyond_doubt: bool = False) -> str | None:
    """The decimal mark that most cells prove; `beyond_doubt`: several, and none against."""
    heads = [values[: max(20, 20_000 // len(columns))] for values in columns]
    if not heads:
        return None
    text = _without_symbols(pc.utf8_trim_whitespace(pa.concat_arrays(heads)))
    # An address such as 192.168.100.200 must not pass for digit groups.
    text = text.filter(~matches(text, r"\d+(?:\.\d+){3}"))
    point, comma = matches(text, _POINT), matches(text, _COMMA)
    fewer, more = sorted([(point & ~comma).sum(), (comma & ~point).sum()])
    return None if beyond_doubt and (fewer or more < _PROOFS) else _majority(point, comma)


def parse_numbers(text: pa.Array, mark: str, *, forced: bool, settled: bool = False) -> Numbers:
    """Parse trimmed strings; a cell that is no number becomes NaN.

    A cell that is valid under one mark only is read that way, unless the user `forced` a mark.
    The others follow `mark` if it is `settled`, and else first the rest of their column.
    """
    if mark == "." and (plain := plain_numbers(text)) is not None:
        return Numbers(plain)
    text = _without_symbols(text)
    point, comma = matches(text, _POINT), matches(text, _COMMA)
    proven = mark if forced else _majority(point, comma)
    if settled and proven != mark:
        proven = None
    use_comma = comma if (proven or mark) == "," else comma & ~point & (not forced)
    use_point = point & ~use_comma & (not forced or mark == ".")
    with_point = pc.replace_substring(text, ",", "")
    with_comma = pc.replace_substring(pc.replace_substring(text, ".", ""), ",", ".")
    plain = pc.if_else(use_comma, with_comma, pc.if_else(use_point, with_point, NULL))
    values = finite(np.asarray(plain.cast(pa.float64())))
    return Numbers(values, None if proven else doubtful_cell(text))


def doubtful_cell(text: pa.Array) -> str | None:
    """The first cell that is a different number under each decimal mark."""
    found = np.flatnonzero(matches(text, _EITHER))
    return str(text[int(found[0])].as_py()) if len(found) else None


def groups_with_points(text: pa.Array) -> bool:
    """Whether a column such as 987, 6.210 holds thousands. Fixed decimals would make the first
    987.000, and the shortest spelling would make the second 6.21."""
    return bool(matches(text, r"-?[1-9]\d\d").any() and matches(text, r"-?\d+\.\d\d0").any())


def _without_symbols(text: pa.Array) -> pa.Array:
    if matches(text.drop_null(), r"[+-]?[\d.,]*|[a-zA-Z].*").all():
        return text
    text = pc.utf8_normalize(text, "NFKC") if matches(text, ".*[\uff10-\uff19].*").any() else text
    for pattern, replacement in _REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _majority(point: Flags, comma: Flags) -> str | None:
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if lead == 0 else "." if lead > 0 else ","

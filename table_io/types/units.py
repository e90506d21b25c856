"""Numbers that are written with a unit, such as 21 ms or 1.05 GiB, brought to one unit a column.

No list of units is needed: two convert if they differ only in a prefix, or are both durations.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from uoms.table_io.base.arrays import Flags, Floats
from uoms.table_io.base.cells import map_distinct, matches, sample
from uoms.table_io.types.numerals import parse_numbers

NO_UNIT = ""

# Arrow compiles a pattern on each call, which with a class of all letters takes milliseconds.
_LETTER = "a-zA-Zà-ž\u0391-\u044f\u2126µ°℃‰/"
_QUANTITY = (
    "(?P<number>[-+−]?[$€£¥₹]?[\\d.,' \u00a0\u202f]*\\d(?:[eE][-+]?\\d+)?)"
    "(?P<space>[ \u00a0\u202f]*)"
    rf"(?P<unit>(?:[kKM] |Mil |° |deg )?%?(?:[{_LETTER}]|m\^?[23])"
    rf"(?:[{_LETTER}%·²³]|m\^?[23])*[23]?(?:\([A-Z]\))?)"
)
_PREFIXES = {"n": 1e-9, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "c": 1e-2, "h": 1e2}
_PREFIXES |= {"G": 1e9, "T": 1e12, "P": 1e15}
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "Mio": 1e6, "Bil": 1e9, "bn": 1e9}
_MULTIPLIERS |= {"Tri": 1e12} | {f"{each}i": 1024.0**n for n, each in enumerate("KMGTP", 1)}
_SPELLED_OUT = {
    name: meaning
    for meaning, names in {
        ("B", 1): "byte",
        ("s", 1): "sec second",
        ("s", 60): "m min minute",
        ("s", 3_600): "h hr hrs hour",
        ("s", 86_400): "d day",
        ("s", 604_800): "week",
        ("s", 31_536_000): "year",
    }.items()
    for name in names.split()
}
_CODE = re.compile(r"(?![KMGT]?[BVW]$|[KM]$)[A-Z]+\d?|st|nd|rd|th")
"""After a whole number and no space, these are part of a name: seat 12A, 5G, 4th."""
_COLDEST_KELVIN, _APART, _PROBED_CELLS = 200, 10, 2_000


class Quantities(NamedTuple):
    """Each cell's number as text, and what to multiply it by. Other cells are as they were."""

    text: pa.Array
    factors: Floats | float = 1.0


def are_quantities(text: pa.Array) -> Flags:
    has_letter = matches(text, f".*[{_LETTER}].*")
    return matches(text, _QUANTITY) if has_letter.any() else has_letter


def find_unit(text: pa.Array) -> str:
    """Choose the commonest unit, if nearly all the others convert to it."""
    head = sample(text, _PROBED_CELLS)
    if not (has_unit := are_quantities(head)).any():
        return NO_UNIT
    number, space, unit = _split(head.filter(has_unit))
    counts = Counter(unit.to_pylist())
    chosen = str(counts.most_common(1)[0][0])
    known = sum(count for each, count in counts.items() if _factor(each, chosen))
    sizes, bare = _sizes(number), _sizes(head.filter(~has_unit))
    if chosen in _MULTIPLIERS:
        is_kelvin = set(counts) == {"K"} and (np.append(sizes, bare) >= _COLDEST_KELVIN).all()
        return chosen if is_kelvin else NO_UNIT
    is_code = _CODE.fullmatch(chosen) and matches(space, "").all() and matches(number, r"\d+").all()
    # Numbers without the unit will be taken to have it, so they must be of that size.
    apart = len(sizes) and len(bare) and abs(np.median(np.log(sizes)) - np.median(np.log(bare)))
    fits = known >= 0.95 * len(unit) and not is_code and apart < np.log(_APART)
    return chosen if fits else NO_UNIT


def in_unit(text: pa.Array, unit: str) -> Quantities:
    """Take off the units that convert to `unit`. A number without one is in that unit already."""
    if not are_quantities(text).any():
        return Quantities(text)
    number, _, own = _split(text)
    factors = map_distinct(own, lambda each: _factor(each, unit), 0)
    return Quantities(pc.if_else(factors > 0, number, text), np.where(factors > 0, factors, 1))


def _split(text: pa.Array) -> list[pa.Array]:
    return list(pc.extract_regex(text, f"^{_QUANTITY}$").flatten())


def _sizes(text: pa.Array) -> Floats:
    sizes = np.abs(parse_numbers(text, ".", forced=False).values)
    return np.asarray(sizes[sizes > 0])


def _factor(unit: str, wanted: str) -> float:
    """Count the `wanted` in one `unit`; 0 if they measure different things."""
    own, other = _meanings(unit), _meanings(wanted)
    return next((own[base] / other[base] for base in own if base in other), 0)


def _meanings(unit: str) -> dict[str, float]:
    """List what a unit may be a multiple of: `m` is itself or 60 s, and `km` is 1,000 m."""
    singular = unit.removesuffix("s") if len(unit) > 3 else unit
    found = {unit: 1.0, singular: 1.0}
    if meaning := _SPELLED_OUT.get(singular.lower() if len(singular) > 1 else singular):
        found.setdefault(*meaning)
    # The longest first, or KiB would be a thousand "iB".
    for prefix, factor in sorted((_PREFIXES | _MULTIPLIERS).items(), key=lambda p: -len(p[0])):
        base = unit.removeprefix(prefix).lstrip()
        if unit.startswith(prefix) and (base or prefix in _MULTIPLIERS):
            power = re.match(r"m\^?([23²³])", base)
            found.setdefault(base, factor ** ((2 if power[1] in "2²" else 3) if power else 1))
    return found

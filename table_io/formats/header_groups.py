"""A header of several rows, whose upper ones group the columns."""

from itertools import chain, product, zip_longest

from uoms.table_io.base.names import unique_names
from uoms.table_io.base.table import Expected
from uoms.table_io.formats.rows import Row, count_units, is_value

_MOST_LEVELS, _PROBED_ROWS = 3, 5


def join_header_rows(
    rows: list[Row], place: int, expected: Expected | None
) -> tuple[list[Row], Row] | None:
    """Join rows of groups, such as sites and pumps, to the row of names that repeat under each.

    Return the rows with one header in their place. A model that knows the names of a single row,
    as one of uoms 0.1.0 does, keeps them.
    """
    for levels, first in product(range(2, _MOST_LEVELS + 1), range(max(0, place - 3), place + 1)):
        stack, below = rows[first : first + levels], rows[first + levels :]
        if not below or (names := _joined_names(stack)) is None:
            continue
        last = stack[-1]
        # pandas writes the name of its index on a line of its own.
        if not names[0] and below[0].filled == 1 and not is_value(below[0].cells[0]):
            names[0] = (last := below.pop(0)).cells[0]
        has_values = any(map(is_value, chain(*(row.cells for row in below[:_PROBED_ROWS]))))
        known = expected is None or _knows_better(names, rows[place].cells, expected)
        if has_values and known and last.line >= rows[place].line:
            return [*rows[:first], header := Row(last.line, names), *below], header
    return None


def _joined_names(stack: list[Row]) -> list[str] | None:
    """Return None unless the lowest names need the upper ones to be told apart."""
    own, groups = ([name for name in row.cells if name] for row in (stack[-1], stack[0]))
    # Names that each stand over one column are a whole header, and the next row is a record.
    is_whole = len(set(groups)) >= max(len(own), len(stack[0].cells) - 1)
    if is_whole or len(set(own)) in (1, len(own)) or not any(map(str.isalpha, "".join(own))):
        return None
    if any(map(is_value, own)) or count_units(own) * 2 > len(own):
        return None
    names, above = [], [""] * (len(stack) - 1)
    for *upper, name in zip_longest(*(row.cells for row in stack), fillvalue=""):
        # A merged cell is written only once, at its left.
        above = [new or (old if name else "") for new, old in zip(upper, above, strict=True)]
        names.append(" ".join(dict.fromkeys(filter(None, [*above, name]))))
        above = above if name else [""] * len(above)
    filled = [name for name in names if name]
    return names if len(set(filled)) == len(filled) else None


def _knows_better(joined: list[str], single: list[str], expected: Expected) -> bool:
    wanted = {name.casefold() for name in expected.required}
    both = ({name.casefold() for name in unique_names(names)} for names in (joined, single))
    with_joined, with_single = (len(wanted & names) for names in both)
    return with_joined > with_single

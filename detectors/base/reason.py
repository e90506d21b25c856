"""Why a row scores high, in words and figures that a person can check against the table."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from uoms.core.digits import significant_digits

Value = bool | int | float | str | None

_LONGEST_TEXT = 80
_CELL_DIGITS = 7


class Reason(BaseModel):
    column: str
    value: Value = Field(description="The row's cell; null if it is empty.")
    expected: str = Field(description='What is usual in its place, such as "18 to 64".')
    context: str | None = Field(
        default=None, description='Where that is usual, such as "vendor Corner Taxi".'
    )
    sentence: str

    @classmethod
    def of(
        cls, column: str, value: Value, expected: str, context: str | None = None, shown: str = ""
    ) -> Self:
        """State the usual value. `shown` stands for "amount is 4,120", if that would not do."""
        where = f"for {context} " if context else ""
        sentence = f"{shown or state(column, value)}; {where}it is usually {expected}"
        return cls(
            column=column, value=value, expected=expected, context=context, sentence=sentence
        )


def plain_value(cell: object, *, boolean: bool = False) -> Value:
    """Turn a typed table's cell into what JSON can hold."""
    if cell is None or cell != cell:
        return None
    if isinstance(cell, datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, str):
        return cell
    number = float(cell)  # type: ignore[arg-type]
    if boolean:
        return bool(number)
    return int(number) if number.is_integer() and abs(number) <= 2**53 else number


def state(column: str, value: Value, beside: Sequence[float] = ()) -> str:
    return f"{column} is {show(value, beside=beside)}"


def show(value: Value, *, name: bool = False, beside: Sequence[float] = ()) -> str:
    """Write a cell as it is, with the digits that tell it from the numbers `beside` it.

    A number that is a `name`, such as an account's, gets no commas.
    """
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_TEXT else f"{value[: _LONGEST_TEXT - 1]}…"
    if isinstance(value, int):
        return str(value) if name else f"{value:,}"
    if round(value, 2) == value and abs(value) < 1e15:
        return f"{value:,.2f}"
    return f"{value:,.{significant_digits(value, beside, _CELL_DIGITS)}g}"


def show_range(low: float, high: float, value: Value = None) -> str:
    """Write a range with the digits that its width calls for, and that keep `value` on its side."""
    beside = [low, high, *([value] if isinstance(value, int | float) else [])]

    def write(end: float) -> str:
        is_exact = end == value or not high > low
        shown = end if is_exact else _round_end(end, low, high, beside)
        return show(plain_value(shown), beside=beside)

    return " to ".join(dict.fromkeys(map(write, (low, high))))


def _round_end(end: float, low: float, high: float, beside: Sequence[float]) -> float:
    if not (math.isfinite(width := high - low) and end):
        return end
    least = min(width, *(abs(each) for each in (low, high) if abs(each) > width / 1000))
    decimals = max(1 - math.floor(math.log10(least)), 0)
    while any(0 < abs(end - each) < 2 * 10.0**-decimals for each in beside):
        decimals += 1
    return float(f"{round(end, decimals):.15g}")

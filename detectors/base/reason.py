"""Why a row scores high, in words and figures that a person can check against the table."""

import math
from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

Value = bool | int | float | str | None

_LONGEST_TEXT = 80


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


def state(column: str, value: Value) -> str:
    return f"{column} is {show(value)}"


def show(value: Value, *, name: bool = False) -> str:
    """Write a cell as it is. A number that is a `name`, such as an account's, gets no commas."""
    if value is None:
        return "empty"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return value if len(value) <= _LONGEST_TEXT else f"{value[: _LONGEST_TEXT - 1]}…"
    if isinstance(value, int):
        return str(value) if name else f"{value:,}"
    return f"{value:,.2f}" if round(value, 2) == value and abs(value) < 1e15 else f"{value:,.7g}"


def show_range(low: float, high: float) -> str:
    """Write a range with no more digits than its width calls for."""
    width = high - low
    if width > 0 and math.isfinite(width):
        least = min(width, *(abs(end) for end in (low, high) if abs(end) > width / 1000))
        digits = 1 - math.floor(math.log10(least))
        low, high = round(low, max(digits, 0)), round(high, max(digits, 0))
    ends = [show(plain_value(float(f"{end:.12g}"))) for end in (low, high)]
    return " to ".join(dict.fromkeys(ends))

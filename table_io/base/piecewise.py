"""What the reading of a file in pieces has to remember, and the two ways that it starts again."""

from dataclasses import dataclass, field
from typing import NamedTuple

from uoms.core.errors import InputError
from uoms.core.messages import MessageKind

UNREADABLE_CELLS = MessageKind("{problem} They count as missing.")


class RereadError(Exception):
    """A piece has shown that earlier ones were misread. The next pass will read them rightly."""


class NeedsWholeError(Exception):
    """Only the whole file can settle how it is to be read or scored."""


class Unreadable(NamedTuple):
    """How many of a column's filled cells do not fit its type, and the first of them."""

    cells: int
    filled: int
    noun: str = ""
    example: str = ""
    row: int = 0

    def warning(self, name: str, *, required: bool) -> str:
        """Raise InputError instead if a model needs the column, and most of it is unreadable."""
        problem = (
            f'Column "{name}": {self.cells} of {self.filled} filled cells cannot be read as '
            f'{self.noun}, such as "{self.example}" in data row {self.row + 1}.'
        )
        if required and self.filled >= 5 and 2 * self.cells > self.filled:
            raise InputError(f"{problem} Check that this is the column the model was trained on.")
        return UNREADABLE_CELLS.format(problem=problem)


@dataclass
class EarlierPieces:
    """What typing the columns has found so far in one pass."""

    date_orders: dict[str, list[str]]
    """The orders that each column's dates were taken to have. This lasts from pass to pass."""
    rows: int = 0
    unreadable: dict[str, Unreadable] = field(default_factory=dict)

    def count(self, name: str, found: Unreadable) -> None:
        before = self.unreadable.get(name, Unreadable(0, 0))
        first = before if before.cells else found._replace(row=self.rows + found.row)
        self.unreadable[name] = first._replace(
            cells=before.cells + found.cells, filled=before.filled + found.filled
        )

    def date_order(self, name: str) -> str | None:
        return self.date_orders.get(name, [None])[-1]

    def settle_date_order(self, name: str, order: str) -> None:
        """A piece that proves another order than the earlier ones were given overrules them."""
        orders = self.date_orders.setdefault(name, [order])
        if order != orders[-1]:
            if order in orders:
                raise NeedsWholeError
            orders.append(order)
            raise RereadError

"""A stream's rows as arrays. A data frame of one row would cost more than its score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from uoms.detectors.arrays import Flags, Floats, Indices

Texts = list[str | None]


@dataclass(frozen=True)
class StreamRows:
    ticks: Floats
    """Each row's time: Unix microseconds, a number, or with no time column its place."""
    names: tuple[str, ...]
    numbers: Floats
    """A column for each of the `names`. Booleans are 0 and 1, and dates Unix microseconds."""
    texts: Mapping[str, Texts] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.ticks)

    @property
    def size_bytes(self) -> int:
        return self.numbers.nbytes + len(self) * (8 + 64 * len(self.texts))

    def take(self, places: Indices | Flags) -> Self:
        chosen = np.arange(len(self))[places].tolist() if self.texts else []
        texts = {name: [cells[place] for place in chosen] for name, cells in self.texts.items()}
        return replace(self, ticks=self.ticks[places], numbers=self.numbers[places], texts=texts)

    def select(self, names: tuple[str, ...], texts: Sequence[str]) -> Self:
        """Give just these columns. One that the rows lack is blank."""
        numbers, blank = self.numbers, [None] * len(self)
        if names != self.names:
            places = {name: place for place, name in enumerate(self.names)}
            padded = np.column_stack([numbers, np.full(len(self), np.nan)])
            numbers = padded[:, [places.get(name, -1) for name in names]]
        cells = {name: self.texts.get(name) or [*blank] for name in texts}
        return replace(self, names=names, numbers=numbers, texts=cells)

    def cells(self) -> list[tuple[bytes | str | None, ...]]:
        """Give each row's values in a form that compares, with any blank equal to any other."""
        numbers = np.where(np.isnan(self.numbers), np.inf, self.numbers + 0.0)
        return list(zip(map(np.ndarray.tobytes, numbers), *self.texts.values(), strict=True))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Join parts that have the same columns."""
        first = parts[0]
        return cls(
            np.concatenate([part.ticks for part in parts]),
            first.names,
            np.concatenate([part.numbers for part in parts]),
            {name: [cell for part in parts for cell in part.texts[name]] for name in first.texts},
        )

"""Sort a table's columns by type, apart from uoms's own profile, which is being judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

FREE_TEXT_SHARE = 0.3
"""Text with more distinct values than this share of its cells is no category."""
AMOUNT_VALUES = 10


@dataclass(frozen=True)
class Typed:
    frame: pd.DataFrame
    ids: list[str]
    dates: list[str]
    numbers: list[str]
    categories: list[str]
    texts: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, ids: Sequence[str], dates: Sequence[str]) -> "Typed":
        rest = frame.drop(columns=[*ids, *dates])
        numbers = list(rest.select_dtypes("number"))
        words = rest.drop(columns=numbers)
        texts = [c for c in words if words[c].nunique() > FREE_TEXT_SHARE * words[c].count()]
        categories = [c for c in words if c not in texts]
        return cls(frame, list(ids), list(dates), numbers, categories, texts)

    @property
    def amounts(self) -> list[str]:
        """The numbers that measure something, unlike flags and small counts."""
        return [c for c in self.numbers if self.frame[c].nunique() >= AMOUNT_VALUES]

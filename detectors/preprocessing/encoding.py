"""Raw columns to the numbers that detectors read: filled, encoded and scaled to [0, 1]."""

import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, field_validator

from uoms.detectors.arrays import Flags, Floats, Indices, Rows, blocks
from uoms.detectors.preprocessing.baseline.sensor import Baseline
from uoms.detectors.preprocessing.cells import CellColumn, Direction
from uoms.detectors.preprocessing.imputation import Relations
from uoms.detectors.preprocessing.sensor_checks import SensorCheck
from uoms.table_io.base.frames import missing_of, numbers_of
from uoms.table_io.base.table import Table

MAX_ONE_HOT = 16
MAX_CATEGORIES = 10_000
INDICATOR = 0.25
"""What "yes" is worth in a category's or a boolean's column. That gives it about the spread of
a scaled number; at 1, categories would drown the numbers in every distance."""
USUAL_TAIL = 0.05
"""A range that is called usual leaves out this share of the values at either end."""
_ABSURD_SPREADS = 1e6
_LINEAR_LIMIT = 100.0
_SCALED_CELLS = 1 << 13
_MANY_CELLS = 1 << 15
"""In a longer column, it pays to look each distinct category up once."""


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class NumberColumn(_Stored):
    """A number column. Missing cells take `fill`; then `low` maps to 0 and `high` to 1."""

    name: str
    fill: float
    low: float
    high: float
    boolean: bool = False
    direction: Direction | None = None
    """The only side that matters. Values on the other side of the median, `fill`, count as that."""
    usual: tuple[float, float] | None = None
    """The range of the middle 90% of the training values. Models of 0.1.0 lack it."""

    @classmethod
    def learn(cls, name: str, cells: Floats, *, boolean: bool) -> "NumberColumn":
        values = np.sort(cells[~np.isnan(cells)])
        fill = values[(len(values) - 1) // 2]
        if boolean:
            return cls(name=name, fill=fill, low=0, high=1 / INDICATOR, boolean=True)
        distinct = values[np.append(True, values[1:] != values[:-1])]
        margin = (len(distinct) + 1) // 4
        lower, upper = float(distinct[margin]), float(distinct[-1 - margin])
        # One absurd value, such as 1e300, must not squash all the others onto 0.
        reach = _ABSURD_SPREADS * (upper - lower) if upper > lower else np.inf
        bulk = distinct[(distinct >= lower - reach) & (distinct <= upper + reach)]
        outside = int(USUAL_TAIL * len(values))
        usual = values[outside], values[-1 - outside]
        return cls(name=name, fill=fill, low=bulk[0], high=bulk[-1], usual=usual)


class CategoryColumn(_Stored):
    """A column per category, or with many categories one column that says how rare each is.

    Missing cells take the commonest category. An unseen one is none of the known ones, and
    rarer than all.
    """

    name: str
    encoding: Literal["one_hot", "rarity"]
    counts: dict[str, int] = Field(min_length=1)

    @field_validator("counts")
    @classmethod
    def _compose(cls, counts: dict[str, int]) -> dict[str, int]:
        """Spell as the reader does. On pyarrow before 26, release 0.1.0 stored accents apart."""
        return {unicodedata.normalize("NFC", name): count for name, count in counts.items()}

    @classmethod
    def learn(cls, name: str, cells: "pd.Series[str]") -> "CategoryColumn":
        counts = cells.value_counts().sort_index().sort_values(ascending=False, kind="stable")
        return cls(
            name=name,
            encoding="one_hot" if len(counts) <= MAX_ONE_HOT else "rarity",
            counts=counts.head(MAX_CATEGORIES).to_dict(),
        )

    @property
    def width(self) -> int:
        return len(self.counts) if self.encoding == "one_hot" else 1

    def codes(self, cells: "pd.Series[str]") -> Indices:
        """Each cell's place in `counts`, or −1 for an unseen category."""
        if len(cells) > _MANY_CELLS:
            places, distinct = pd.factorize(cells, use_na_sentinel=False)
            if len(distinct) <= _MANY_CELLS:
                return np.asarray(self.codes(pd.Series(distinct))[places])
        codes = pd.Index(list(self.counts)).get_indexer(cells)
        if (unseen := (codes < 0) & cells.notna().to_numpy()).any():
            codes[unseen] = self._match_as_numbers(cells[unseen])
        return np.where(cells.isna(), np.argmax(list(self.counts.values())), codes)

    def encode(self, codes: Indices) -> Rows:
        counts = np.fromiter(self.counts.values(), np.int64, len(self.counts))
        if self.encoding == "one_hot":
            return np.where(codes[:, None] == np.arange(len(counts)), INDICATOR, 0.0)
        rarity = np.log(counts.max() / np.append(counts, 0.5))
        return np.asarray(rarity[codes, None] / rarity[-1])

    def _match_as_numbers(self, cells: "pd.Series[str]") -> Indices:
        """Match categories as numbers, since spreadsheets turn the postcode 02134 into 2134."""
        known: dict[str, int] = {}
        for code, category in enumerate(self.counts):
            if category.isdecimal():
                known[category.lstrip("0")] = -1 if category.lstrip("0") in known else code
        return np.asarray(cells.str.lstrip("0").map(known).fillna(-1), dtype=np.intp)


class Preprocessing(_Stored):
    """How raw columns become prepared rows, which hold the numbers first, then the categories."""

    numbers: tuple[NumberColumn, ...]
    categories: tuple[CategoryColumn, ...]
    relations: Relations | None = None
    """How the columns move together, which fills the long gaps of a series."""
    baselines: tuple[Baseline, ...] = ()
    """The `numbers` of these sensors are of their residuals."""
    checks: tuple[SensorCheck, ...] = ()
    cells: tuple[CellColumn, ...] = ()
    """The columns that the detectors of context read."""

    @classmethod
    def learn(cls, table: Table, features: Sequence[str]) -> "Preprocessing":
        numbers, categories = [], []
        for name in features:
            cells, kind = table.frame[name], table.types[name]
            if kind == "categorical":
                categories.append(CategoryColumn.learn(name, cells))
            else:
                numbers.append(
                    NumberColumn.learn(name, cells.to_numpy(), boolean=kind == "boolean")
                )
        return cls(numbers=tuple(numbers), categories=tuple(categories))

    def with_directions(self, directions: Mapping[str, Direction]) -> "Preprocessing":
        numbers = [c.model_copy(update={"direction": directions.get(c.name)}) for c in self.numbers]
        return Preprocessing(**dict(self) | {"numbers": numbers})

    def spans(self) -> dict[str, slice]:
        """Where each raw column lies in the prepared rows."""
        spans = {column.name: slice(i, i + 1) for i, column in enumerate(self.numbers)}
        start = len(spans)
        for column in self.categories:
            spans[column.name] = slice(start, start + column.width)
            start += column.width
        return spans

    def sizes(self) -> dict[str, float]:
        """Give the size of each number column's readings. Beside a baseline only a check has it."""
        residual = {each.sensor for each in self.baselines}
        ranges = {check.sensor: (check.low, check.high) for check in self.checks}
        ranges |= {
            c.name: c.usual or (c.low, c.high) for c in self.numbers if c.name not in residual
        }
        return {name: max(map(abs, ends)) for name, ends in ranges.items()}

    def owners(self) -> Indices:
        """For each prepared column, the place of its raw column in `spans`."""
        widths = [span.stop - span.start for span in self.spans().values()]
        return np.repeat(np.arange(len(widths)), widths)

    def missing(self, frame: pd.DataFrame) -> Flags:
        """Which cells of the prepared rows were filled in."""
        return missing_of(frame, self.spans())[:, self.owners()]

    def apply(self, frame: pd.DataFrame) -> Rows:
        cells = numbers_of(frame, [column.name for column in self.numbers])
        return self.join(cells, [column.codes(frame[column.name]) for column in self.categories])

    def join(self, cells: Floats, codes: Sequence[Indices]) -> Rows:
        """Prepared rows, from the number columns' cells and each category column's codes."""
        start = len(self.numbers)
        rows = np.empty((len(cells), start + sum(column.width for column in self.categories)))
        self._scaler(cells, rows[:, :start])
        for column, own in zip(self.categories, codes, strict=True):
            rows[:, start : start + column.width] = column.encode(own)
            start += column.width
        return rows

    def typical_row(self) -> Floats:
        """The prepared row of medians and commonest categories."""
        commonest = [np.argmax([[*column.counts.values()]], axis=1) for column in self.categories]
        return np.asarray(self.join(np.full((1, len(self.numbers)), np.nan), commonest)[0])

    @cached_property
    def _scaler(self) -> "_NumberScaler":
        return _NumberScaler(self.numbers)


class _NumberScaler:
    """Fills and scales all the number columns at once."""

    def __init__(self, columns: Sequence[NumberColumn]) -> None:
        self._fill, low, high = np.reshape([(c.fill, c.low, c.high) for c in columns], (-1, 3)).T
        # Halving first keeps the difference of two huge numbers finite.
        extent, self._rows = high / 2 - low / 2, max(1, _SCALED_CELLS // max(1, len(columns)))
        # Repeated for a block of rows, as NumPy is slow to broadcast along short ones.
        self._low = np.tile(low / 2, (self._rows, 1))
        self._extent = np.tile(np.where(extent > 0, extent, 1.0), (self._rows, 1))
        self._bounds = None
        if any(sides := [column.direction for column in columns]):
            median, side = self._linear(self._fill[None]), np.array(sides)
            self._bounds = (
                np.where(side == "high", median, -np.inf),
                np.where(side == "low", median, np.inf),
            )

    def __call__(self, cells: Floats, rows: Rows) -> None:
        """Write the scaled cells into `rows`. An infinite cell counts as missing."""
        for block in blocks(len(cells), 1, self._rows):
            scaled = self._linear(cells[block])
            if not np.abs(scaled).max(initial=0) <= _LINEAR_LIMIT:
                scaled = self._linear(np.where(np.isfinite(cells[block]), cells[block], self._fill))
                # Far outside the range, values grow by their logarithm: in order, but finite.
                far = np.abs(scaled) > _LINEAR_LIMIT
                excess = np.minimum(np.abs(scaled[far]), 1e308) - _LINEAR_LIMIT
                scaled[far] = np.copysign(_LINEAR_LIMIT + np.log1p(excess), scaled[far])
            rows[block] = scaled if self._bounds is None else scaled.clip(*self._bounds)

    @np.errstate(over="ignore")
    def _linear(self, cells: Floats) -> Rows:
        scaled: Rows = np.multiply(cells, 0.5, order="C")
        scaled -= self._low[: len(cells)]
        scaled /= self._extent[: len(cells)]
        return scaled

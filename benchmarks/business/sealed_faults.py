"""The kinds of fault kept out of the detectors' design. Do not read on if you design detectors."""

from collections.abc import Iterator
from itertools import combinations, permutations, product

from numpy.random import Generator

from benchmarks.business.columns import Typed
from benchmarks.business.planting import Fault, Kind, attempts, ordinary, pick, pick_row


def swapped_fields(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Type two related numbers into each other's fields, where one is never the larger."""
    frame, options = table.frame, []
    for small, large in permutations(table.amounts, 2):
        gaps = (frame[large] - frame[small]).dropna()
        if len(gaps) >= 100 and (gaps < 0).mean() <= 0.002:
            fits = frame[small].between(frame[large].min(), frame[large].max())
            fits &= frame[large].between(frame[small].min(), frame[small].max())
            eligible = fits & (frame[large] - frame[small] > 0.1 * frame[large].abs())
            if eligible.mean() >= 0.05 and frame[small].rank().corr(frame[large].rank()) >= 0.3:
                options.append((small, large, eligible))
    for small, large, eligible in attempts(options, rng):
        row = pick_row(eligible, rng)
        yield Fault(row, {small: frame.at[row, large], large: frame.at[row, small]})


def spliced_records(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Paste the end of another record over a row's own, parting two numbers that go together."""
    frame, ranks = table.frame, table.frame[table.amounts].rank(pct=True)
    order = [c for c in frame if c not in table.ids]
    correlations = ranks.corr(min_periods=100).abs()
    pairs = [(a, b) for a, b in combinations(table.amounts, 2) if correlations.at[a, b] >= 0.75]
    for kept, pasted in attempts(pairs, rng):
        row = pick_row(ranks[kept].notna() & ranks[pasted].notna(), rng)
        donors = (ranks[pasted] - ranks.at[row, pasted]).abs() > 0.65
        if donors.any():
            cut = rng.integers(order.index(kept), order.index(pasted)) + 1
            yield Fault(row, frame.loc[pick_row(donors, rng), order[cut:]].to_dict(), (kept,))


def inapplicable_entry(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Fill a field that is blank or zero for every row of a group, and often filled for others."""
    frame, options = table.frame, []
    for group, column in product(table.categories, (*table.numbers, *table.categories)):
        filled = frame[column].notna() & (frame[column] != 0)
        counts = filled.groupby(frame[group]).agg(["sum", "size"])
        # Ten expected entries make it unlikely that a group has none by chance.
        never = counts.index[(counts["sum"] == 0) & (counts["size"] * filled.mean() >= 10)]
        if len(never):
            options.append((group, column, never, frame.loc[filled, column].tolist()))
    for group, column, never, values in attempts(options, rng):
        yield Fault(pick_row(frame[group].isin(never), rng), {column: pick(values, rng)}, (group,))


def placeholder_number(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Get past a required field with 0, 1 or -1, in a column whose values are well above those."""
    frame = table.frame
    columns = [c for c in table.amounts if frame[c].min() > 0 and ordinary(frame[c]).min() >= 5]
    for column in attempts(columns, rng):
        if (value := pick((0.0, 1.0, -1.0), rng)) < frame[column].min():
            yield Fault(pick_row(frame[column].notna(), rng), {column: value})


def fractional_count(table: Typed, rng: Generator) -> Iterator[Fault]:
    """Enter a fraction in a column of small whole numbers, such as a count of people."""
    frame = table.frame
    columns = [
        c
        for c in table.numbers
        if (frame[c].dropna() % 1 == 0).all() and frame[c].nunique() > 2 and frame[c].max() <= 20
    ]
    for column in attempts(columns, rng):
        row = pick_row(frame[column] < frame[column].max(), rng)
        yield Fault(row, {column: frame.at[row, column] + int(rng.integers(1, 10)) / 10})


SEALED_KINDS: tuple[Kind, ...] = (
    swapped_fields,
    spliced_records,
    inapplicable_entry,
    placeholder_number,
    fractional_count,
)

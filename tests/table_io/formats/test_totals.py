import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.tables import as_read
from uoms.table_io.read import read_table

NUMBERS = ["units", "amount"]


def sales(sizes, seed=0):
    rng, count = np.random.default_rng(seed), sum(sizes)
    return pd.DataFrame(
        {
            "region": np.repeat(
                [f"area {chr(97 + n % 26)}{n // 26}" for n in range(len(sizes))], sizes
            ),
            "units": rng.integers(5, 60, count).astype(float),
            "amount": rng.uniform(20, 400, count).round(2),
        }
    )


def summary(frame, label, how="sum"):
    return frame[NUMBERS].agg(how).round(2).to_frame().T.assign(region=label)


def with_subtotals(frame, label):
    parts = (
        (own, summary(own, label.format(name))) for name, own in frame.groupby("region", sort=False)
    )
    return pd.concat([each for pair in parts for each in pair])


def read(*parts, **style):
    return read_table(pd.concat(parts)[["region", *NUMBERS]].to_csv(index=False, **style).encode())


@given(
    st.lists(st.integers(5, 90), min_size=2, max_size=6),
    st.integers(0, 99),
    st.sampled_from(["{} Total", "Итого {}", "", "{}"]),
    st.sampled_from(["top", "bottom", "bottom with a mean", "none"]),
    st.booleans(),
    st.sampled_from([{}, {"sep": ";", "decimal": ","}]),
)
def test_totals_are_skipped_wherever_they_stand_and_whatever_they_are_called(
    sizes, seed, label, grand, subtotals, style
):
    frame = sales(sizes, seed)
    parts = [with_subtotals(frame, label) if subtotals else frame]
    if grand != "none":
        parts.insert(grand != "top", summary(frame, label.format("合計")))
    if grand == "bottom with a mean":
        parts.append(summary(frame, "Moyenne", "mean"))
    table = read(*parts, **style)
    pd.testing.assert_frame_equal(table.frame, as_read(frame))
    assert any("totals" in each for each in table.warnings) == (subtotals or grand != "none")


@given(st.integers(0, 999), st.integers(4, 400), st.integers(1, 4), st.booleans())
def test_no_record_is_taken_for_a_total(seed, rows, width, labelled):
    rng = np.random.default_rng(seed)
    size = rows, width
    for values in (
        rng.integers(0, 4, size),
        rng.integers(-50, 50, size),
        rng.pareto(0.7, size).round(),
        rng.normal(size=size).round(2),
        rng.poisson(0.1, size) * rng.integers(1, 9, size),
    ):
        frame = pd.DataFrame(values).add_prefix("x")
        frame = (
            frame.set_axis([f"r{n}" for n in frame.index]).reset_index(names="id")
            if labelled
            else frame
        )
        assert len(read_table(frame.to_csv(index=False).encode()).frame) == rows


def test_a_dated_row_is_a_record_even_if_it_adds_up():
    frame = sales([30])
    log = pd.concat([frame, summary(frame, "")]).assign(region=pd.date_range("2024", periods=31))
    assert len(read(log).frame) == 31


@pytest.mark.parametrize("sizes", [[20_000], [4] * 300], ids=["long", "many groups"])
def test_a_long_report_loses_its_totals_too(sizes):
    frame = sales(sizes)
    assert len(read(with_subtotals(frame, "{} Total")).frame) == len(frame)


@pytest.mark.parametrize("grand", [False, True])
def test_a_pivot_tables_subtotals_stand_above_their_groups(grand):
    frame = sales([20, 9, 31])
    groups = frame.groupby("region", sort=False)
    parts = [each for name, own in groups for each in (summary(own, name), own)]
    pd.testing.assert_frame_equal(
        read(*parts, *[summary(frame, "Alle")] * grand).frame, as_read(frame)
    )


@pytest.mark.parametrize("kinds", [["mean"], ["min", "max", "mean"], ["mean", "sum"]])
def test_an_exact_mean_proves_the_statistics_at_the_end(kinds):
    frame = sales([30, 30])
    below = (summary(frame, f"Wert {how[1:]}", how) for how in kinds)
    pd.testing.assert_frame_equal(read(frame, *below).frame, as_read(frame))

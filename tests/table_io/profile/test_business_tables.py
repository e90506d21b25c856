import numpy as np
import pandas as pd
import pytest

from uoms.table_io.base.options import RoleOptions
from uoms.table_io.profile.profiler import profile_table
from uoms.table_io.read import read_table

RNG = np.random.default_rng(0)
ORDERS = pd.DataFrame(
    {
        "date": np.sort(
            pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(0, 60, 400), "D")
        ),
        "total": RNG.lognormal(3, 0.4, 400).round(2),
    }
)


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("invoice", 5000 + RNG.integers(1, 4, 400).cumsum(), "ignored"),
        ("customer_id", RNG.integers(1000, 1100, 400), "ignored"),
        ("customerid", RNG.integers(0, 10**6, 400), "ignored"),
        ("card_number", RNG.integers(4 * 10**15, 5 * 10**15, 400), "ignored"),
        ("Machine failure", RNG.integers(0, 2, 400), "ignored"),
        ("machine_id", RNG.integers(1, 5, 400), "feature"),
        ("paid", RNG.integers(0, 10**6, 400), "feature"),
        ("reynolds number", RNG.integers(0, 10**6, 400), "feature"),
        ("sales_to_date", RNG.normal(42_000, 900, 400).round(2), "feature"),
    ],
)
def test_identifiers_are_told_from_measurements_and_orders_stay_a_table(name, cells, role):
    profile = profile_table(read_table(ORDERS.assign(**{name: cells})))
    assert (profile.kind, profile.columns[-1].role) == ("table", role)


def test_labels_that_come_in_runs_do_not_make_a_series():
    table = read_table(ORDERS.assign(defect=np.arange(400) // 200))
    assert profile_table(table).kind == "series"
    assert profile_table(table, RoleOptions(label_column="defect")).kind == "table"


def test_a_frames_numbered_columns_can_be_named_by_their_numbers():
    table = read_table(pd.DataFrame(RNG.normal(size=(30, 4))))
    assert profile_table(table, RoleOptions(ignore=[0], label_column=2)).features == ["1", "3"]

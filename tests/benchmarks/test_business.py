import io
import pickle

import numpy as np
import pandas as pd
import pytest

from benchmarks.business import cases
from benchmarks.business.category_faults import broken_dependency, unmet_pair
from benchmarks.business.columns import Typed
from benchmarks.business.date_faults import odd_interval, odd_time
from benchmarks.business.number_faults import broken_relation, wrong_for_group
from benchmarks.business.open_faults import OPEN_KINDS
from benchmarks.business.packages import ISLP, FrameUnpickler
from benchmarks.business.planting import plant
from benchmarks.business.record_faults import entered_again
from benchmarks.business.tables import Table, write_csv

ROWS = 2200
ORDERS = Table("orders", ISLP, "", "", ids=("order",), dates=("placed", "paid"))


@pytest.fixture(scope="module")
def orders(tmp_path_factory):
    rng = np.random.default_rng(0)
    site, product = rng.integers(6, size=ROWS), rng.integers(3, size=ROWS)
    price = (10.0 * 4**product * rng.uniform(0.9, 1.1, ROWS)).round(2)
    count = rng.integers(1, 21, ROWS)
    placed = pd.Series(rng.choice(pd.bdate_range("2024-01-01", "2024-12-31"), ROWS))
    placed += pd.to_timedelta(rng.integers(8, 18, ROWS), unit="h")
    frame = pd.DataFrame(
        {
            "order": np.arange(ROWS),
            "site": [f"site {each}" for each in site],
            "bank": [f"bank {each // 2}" for each in site],
            "product": np.array(["pen", "lamp", "desk"])[product],
            "carrier": np.where((product == 2) | (rng.random(ROWS) < 0.3), "van", "post"),
            "price": price,
            "count": count,
            "total": (price * count).round(2),
            "placed": placed,
            "paid": placed.dt.normalize() + pd.to_timedelta(rng.integers(1, 30, ROWS), unit="D"),
        }
    )
    write_csv(frame, path := tmp_path_factory.mktemp("business") / "orders.csv")
    return Typed.of(ORDERS.read(path), ORDERS.ids, ORDERS.dates)


def planted_rows(table, kind):
    frame, truth = plant(table, [kind], 0)
    assert len(truth) == ROWS // 100
    return frame.loc[truth["row"]], truth


def test_a_hundredth_of_the_rows_get_the_kinds_in_equal_parts(orders):
    _, truth = plant(orders, OPEN_KINDS, 0)
    assert truth["kind"].value_counts().to_dict() == {kind.__name__: 2 for kind in OPEN_KINDS}


@pytest.mark.parametrize("suite", [cases.OPEN, cases.SEALED[0]], ids=["open", "all"])
def test_the_truth_names_exactly_the_cells_that_differ_in_the_files(orders, suite, tmp_path):
    write_csv(orders.frame, suite.untouched(tmp_path, ORDERS))
    for case in suite.cases(tmp_path, ORDERS):
        before, after = (pd.read_csv(path, dtype=str) for path in (case.untouched, case.path))
        rows, columns = np.nonzero((before != after).to_numpy())
        named = case.truth.explode("columns")[["row", "columns"]].to_numpy().tolist()
        assert named == [[r, before.columns[c]] for r, c in zip(rows, columns, strict=True)]


def test_the_seed_decides_the_faults(orders):
    first, again, other = (plant(orders, OPEN_KINDS, seed)[0] for seed in (0, 0, 1))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_kind_that_the_table_does_not_permit_is_left_out(orders):
    undated = Typed.of(orders.frame.drop(columns=orders.dates), orders.ids, [])
    _, truth = plant(undated, [odd_time, odd_interval, unmet_pair], 0)
    assert truth["kind"].tolist() == ["unmet_pair"] * 22


def test_a_number_is_wrong_for_its_group_and_ordinary_for_its_column(orders):
    rows, truth = planted_rows(orders, wrong_for_group)
    for row, (column,), (group,) in truth[["row", "columns", "involved"]].to_numpy():
        values = orders.frame[column]
        peers = values[orders.frame[group] == rows.at[row, group]]
        assert values.min() < rows.at[row, column] < values.max()
        assert not peers.min() <= rows.at[row, column] <= peers.max()


def test_each_fault_breaks_the_rule_that_the_table_was_made_with(orders):
    rows, _ = planted_rows(orders, unmet_pair)
    assert set(rows["product"] + " by " + rows["carrier"]) == {"desk by post"}
    rows, _ = planted_rows(orders, broken_dependency)
    assert (rows["site"].str[-1].astype(int) // 2 != rows["bank"].str[-1].astype(int)).all()
    rows, _ = planted_rows(orders, broken_relation)
    assert not np.isclose(rows["price"] * rows["count"], rows["total"], rtol=0.05).any()
    rows, _ = planted_rows(orders, odd_interval)
    assert not (rows["paid"] - rows["placed"]).dt.days.between(0, 30).any()


def test_a_row_entered_again_differs_only_in_its_id_and_dates(orders):
    rows, truth = planted_rows(orders, entered_again)
    same = rows.reset_index(drop=True) == orders.frame.loc[truth["original"]].reset_index(drop=True)
    assert list(same.columns[~same.any()]) == ["order", "placed", "paid"]
    assert same.drop(columns=["order", "placed", "paid"]).all(axis=None)


def test_a_pickle_may_name_only_the_parts_of_a_data_frame():
    with pytest.raises(pickle.UnpicklingError, match=r"builtins\.print"):
        FrameUnpickler(io.BytesIO(pickle.dumps(print))).load()


def test_cases_without_their_tables_say_how_to_get_them(tmp_path):
    with pytest.raises(FileNotFoundError, match="--fetch"):
        next(cases.open_cases(tmp_path))

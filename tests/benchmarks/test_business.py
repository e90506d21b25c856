import io
import pickle
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from benchmarks.business import cases, judging, report
from benchmarks.business.baselines import BASELINES, encode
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


TRUTH = pd.DataFrame(
    {
        "row": [1, 2, 3],
        "kind": ["entered_again", "times_100", "wrong_for_group"],
        "columns": [("site", "price"), ("total",), ("price",)],
        "involved": [("order",), (), ("product",)],
        "original": pd.array([0, None, None], dtype="Int64"),
    }
)


def test_an_original_is_neither_a_hit_nor_a_false_alarm():
    assert judging.average_precision(TRUTH, [9, 8, 7, 6, 1, np.nan]) == 1
    flags = pd.DataFrame({"is_anomaly": [1, 1, 0, 0, 1, 0]})
    assert judging.judge_flags(TRUTH, flags) == {"flags": 3, "precision": 0.5}


def test_only_untouched_rows_count_against_a_kind():
    assert judging.average_precision(TRUTH, [9, 8, 7, 2, 3, 1], "wrong_for_group") == 0.5


def test_first_reasons_are_counted_among_the_worst_rows():
    named = {2: ["total", "site"], 3: ["product", "price"], 5: ["price"]}
    reasons = [[{"column": column} for column in each] for each in named.values()]
    model = mock.Mock()
    model.score.return_value = pd.DataFrame({"row": list(named), "reasons": reasons})
    found = judging.judge_reasons(TRUTH, model, "orders.csv", 50)
    model.score.assert_called_once_with("orders.csv", explain=True, top=3)
    assert found == {"explained": 2, "names changed": 1, "names involved": 2}


def test_baselines_get_filled_numbers_and_one_hot_categories(orders):
    frame = orders.frame.assign(price=orders.frame["price"].shift(), note=orders.frame.index)
    rows = encode(Typed.of(frame.astype({"note": str}), orders.ids, orders.dates))
    assert rows.shape == (ROWS, 3 + 6 + 3 + 3 + 2)
    assert rows[:, :3].std(axis=0) == pytest.approx(1)
    assert (rows[:, 3:].sum(axis=1) == 4).all()


def test_the_report_compares_with_the_best_baseline_overall_and_for_each_table(capsys):
    lines = pd.DataFrame([[0.1, 0.4, 0.1], [0.4, 0.2, 0.1]], columns=BASELINES)
    lines = lines.assign(table=["a", "b"], uoms=0.6, rows=900, planted=12, flags=9, precision=0.5)
    report.report_tables(lines.assign(untouched=0.01))
    assert "2.00 times the mean AP of the best baseline, KNN, and 1.50" in capsys.readouterr().out
    counts = {"explained": [10, 6], "names changed": [9, 3], "names involved": [10, 6]}
    report.report_reasons(lines.assign(**counts))
    assert "| All | 24 | 16 | 0.750 | 1.000 |" in capsys.readouterr().out

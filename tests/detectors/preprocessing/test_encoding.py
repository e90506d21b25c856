import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from uoms.detectors.preprocessing.encoding import CategoryColumn, Preprocessing
from uoms.table_io.base.frames import TEXT
from uoms.table_io.base.table import Table
from uoms.table_io.read import read_table

finite = st.floats(allow_nan=False, allow_infinity=False)


def learn(cells):
    frame = pd.DataFrame({"x": cells})
    kind = "numeric" if frame["x"].dtype.kind == "f" else "categorical"
    learned = Preprocessing.learn(Table(frame, {"x": kind}), ["x"])
    stored = Preprocessing.model_validate_json(learned.model_dump_json())
    return lambda new: stored.apply(pd.DataFrame({"x": pd.Series(new, dtype=frame["x"].dtype)}))


def test_numbers_are_scaled_to_the_unit_range_and_filled_with_the_median():
    prepare = learn([10.0, 12.0, np.nan, 20.0])
    assert prepare([10, 20, None, 30]).ravel().tolist() == [0, 1, 0.2, 2]


def test_values_near_1e15_keep_their_differences():
    assert learn(1e15 + np.arange(5.0))(1e15 + np.arange(5.0)).ravel().tolist() == [
        0,
        0.25,
        0.5,
        0.75,
        1,
    ]


def test_one_absurd_value_does_not_flatten_the_others():
    low, high, absurd = learn([*np.arange(30.0), 1e300])([0, 29, 1e300]).ravel()
    assert (low, high) == (0, 1)
    assert 100 < absurd < 1000


@given(st.lists(finite, min_size=2, max_size=30, unique=True), st.lists(finite, min_size=1))
def test_any_number_becomes_a_modest_one_and_order_is_kept(training, new):
    prepared = learn(training)(sorted(new)).ravel()
    assert (np.abs(prepared) < 1000).all()
    assert (np.diff(prepared) >= 0).all()


def test_few_categories_get_a_column_each_and_an_unseen_one_gets_none():
    prepare = learn(["b", "a", "b", None])
    assert prepare(["b", "a", None, "new"]).tolist() == [[0.25, 0], [0, 0.25], [0.25, 0], [0, 0]]


def test_many_categories_become_one_column_of_rarity():
    prepare = learn(["usual"] * 50 + ["middling"] * 9 + [f"c{i}" for i in range(20)])
    usual, missing, middling, rare, unseen = prepare(
        ["usual", None, "middling", "c3", "?!"]
    ).ravel()
    assert 0 == usual == missing < middling < rare < unseen == 1


def test_a_code_that_lost_its_leading_zeros_is_still_its_category():
    prepare = learn(["02134", "10001", "07", "007"])
    assert prepare(["2134", "010001"]).tolist() == prepare(["02134", "10001"]).tolist()
    assert not prepare(["7", "2135"]).any()


def test_a_category_that_was_stored_with_its_accent_apart_is_still_known():
    stored = {"name": "x", "encoding": "one_hot", "counts": {"Oslo": 3, "Ko\u0308ln": 2}}
    cells = read_table({"x": ["K\u00f6ln", "Ko\u0308ln", "Oslo"]}).frame["x"]
    assert CategoryColumn.model_validate(stored).codes(cells).tolist() == [1, 1, 0]


def test_a_long_column_gets_the_codes_that_its_pieces_get():
    column = CategoryColumn.learn("zip", pd.Series(["02134", "02134", "10001"], dtype=TEXT))
    cells = pd.Series(["10001", None, "2134", "new"], dtype=TEXT)
    many = column.codes(pd.concat([cells] * 10_000))
    assert many.tolist() == column.codes(cells).tolist() * 10_000 == [1, 0, 0, -1] * 10_000

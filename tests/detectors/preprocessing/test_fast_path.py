"""Rows that skip the reader score as they would through it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uoms
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import unpack
from uoms.table_io.read import read_table

_rng = np.random.default_rng(0)
NUMBERS = pd.DataFrame({"b": _rng.normal(size=60), "skip": 1.0, "a": _rng.normal(size=60)})
MIXED = NUMBERS.assign(on=_rng.random(60) < 0.5, shift=_rng.choice(["day", "night", "3"], 60))
CELLS = st.floats() | st.integers() | st.sampled_from([None, True, "1,5", "NA", np.float32(0.1)])


@pytest.fixture(scope="module")
def models(select):
    options = {"candidates": ["pca-all"], "contamination": 0.1}
    return [unpack(select(table, **options).model) for table in (NUMBERS, MIXED)]


def assert_as_the_reader(model, source):
    if (scores := model.score_plain(source)) is not None:
        frame, warnings = model.score(read_table(source, None, model.expected))
        assert (scores.tolist(), warnings) == (frame["score"].tolist(), [])
    return scores is not None


@pytest.mark.parametrize(
    "source",
    [
        NUMBERS,
        NUMBERS[["a", "b"]][5:9],
        NUMBERS.astype({"a": "float32", "b": "int8"}),
        NUMBERS.mask(NUMBERS > 1, np.inf).mask(NUMBERS < -1),
        NUMBERS.to_numpy(),
        NUMBERS[["b", "a"]].to_numpy(np.float16),
        np.array([1, 2]),
        np.array([[1e308, -1e308]]),
        {"a": 1, "b": None},
        NUMBERS.to_dict("records"),
    ],
)
def test_plain_numbers_skip_the_reader(models, source):
    assert assert_as_the_reader(models[0], source)


def test_so_do_booleans_and_known_categories(models):
    assert assert_as_the_reader(models[1], MIXED.to_dict("records"))


@pytest.mark.parametrize(
    "source",
    [
        NUMBERS[:0],
        NUMBERS.rename(columns=str.upper),
        NUMBERS[["a", "b", "a"]],
        NUMBERS.astype({"a": str}),
        NUMBERS.astype({"a": "category"}).set_index("b"),
        np.ma.masked_less(NUMBERS.to_numpy(), 0),
        np.ones((2, 5)),
        np.ones((2, 2), dtype=complex),
        {"a": [1, 2], "b": [3, 4]},
        [{"a": 1, "b": 2}, {"a": 1}],
        [],
    ],
)
def test_anything_else_is_left_to_the_reader(models, source):
    assert models[0].score_plain(source) is None


@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "a": CELLS,
                "b": st.floats(),
                "on": st.sampled_from([True, False, False, True, 2, None]),
                "shift": st.sampled_from(["day", "night", "3", "3.0", 3, " day", None, ["day"]]),
            },
            optional={"skip": CELLS},
        ),
        min_size=1,
        max_size=2,
    )
)
def test_whatever_records_skip_the_reader_score_as_through_it(models, records):
    assert_as_the_reader(models[1], records)


def test_the_library_keeps_the_index_the_flags_and_its_errors(models):
    model, rows = uoms.Model(models[0]), NUMBERS[::-7] * 2
    scored = model.score(rows)
    pd.testing.assert_frame_equal(scored, model.score(rows, decimal="."))
    assert model.predict(rows).tolist() == scored["is_anomaly"].tolist()
    assert model.decision_function(rows).tolist() == scored["score"].tolist()
    with pytest.raises(InputError, match='Column "a" is missing'):
        model.predict({"b": 1.0})

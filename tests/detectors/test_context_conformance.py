"""The five rules of `uoms.detectors.base.detector`, for the detectors of context."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import safetensors.numpy
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import business
from tests.support.context import fit
from uoms.detectors.base.detector import FitContext, UnsuitableError
from uoms.detectors.catalogue.presets import CATALOGUE, CONTEXT
from uoms.detectors.catalogue.registry import FAMILIES
from uoms.detectors.preprocessing.series import Series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TABLE, PLANTED = business.plant(business.orders(), range(50, 1500, 100))
LATER, PLANTED_LATER = business.plant(
    business.orders(600, 1, "2025-07-07", 80_001), range(40, 600, 50)
)
KINDS = {
    "peer-groups": ["price for product"],
    "category-pairs": ["rare pair", "dependency", "unseen", "missing"],
    "date-patterns": ["night", "interval", "order"],
    "relations": ["sum"],
    "relations-exact": ["sum"],
    "duplicates": ["reused ID", "duplicate"],
}

every_candidate = pytest.mark.parametrize("name", [each.name for each in CONTEXT])


@cache
def fitted(name):
    return fit(name, TABLE)


@every_candidate
def test_it_finds_its_kinds_of_fault_among_the_uploaded_rows_and_little_else(name):
    found = fitted(name).found(TABLE)
    assert {PLANTED[kind][0] for kind in KINDS[name]} <= found
    assert len(found - {row for row, _ in PLANTED.values()}) <= 2


@pytest.mark.parametrize("name", sorted(KINDS.keys() - {"duplicates"}))
def test_it_finds_them_in_the_next_months_rows_too(name):
    found = fitted(name).found(LATER)
    assert {PLANTED_LATER[kind][0] for kind in KINDS[name]} <= found
    assert len(found - {row for row, _ in PLANTED_LATER.values()}) <= 2


@every_candidate
def test_a_score_does_not_depend_on_the_batch(name):
    both, rows = pd.concat([TABLE, LATER, LATER], ignore_index=True), [0, 5, 50, 1050, 1540, 2040]
    together = fitted(name).score(both)
    alone = [fitted(name).score(both.iloc[[row]])[0] for row in rows]
    np.testing.assert_allclose(alone, together[rows], rtol=1e-10)
    np.testing.assert_allclose(fitted(name).score(both[::-1])[::-1], together, rtol=1e-10)
    np.testing.assert_array_equal(together[1500:2100], together[2100:])


@every_candidate
def test_the_same_seed_gives_the_same_scores_in_whatever_order_the_rows_come(name):
    again, series = CATALOGUE[name].detector(), fitted(name).series(TABLE)
    order = np.random.default_rng(5).permutation(len(series))
    again.fit(Series.unordered(series.rows, series.cells[order]), replace(fitted(name).fitting))
    np.testing.assert_array_equal(again.score(series), fitted(name).score(TABLE))


RESCORE = """
import sys, pathlib, numpy, safetensors.numpy
from uoms.detectors.catalogue.presets import CONTEXT
from uoms.detectors.preprocessing.series import Series
folder = pathlib.Path(sys.argv[1])
cells = numpy.load(folder / "cells.npy")
load = lambda each: each.detector(safetensors.numpy.load_file(folder / each.name))
scores = {each.name: load(each).score(Series.unordered(cells, cells)) for each in CONTEXT}
safetensors.numpy.save_file(scores, folder / "scores")
assert not {"torch", "sklearn"} & sys.modules.keys()
"""


def test_state_is_plain_arrays_that_score_alike_in_a_new_process(tmp_path):
    np.save(tmp_path / "cells.npy", fitted("duplicates").series(TABLE).cells)
    for name in KINDS:
        safetensors.numpy.save_file(fitted(name).detector.state, tmp_path / name)
    subprocess.run([sys.executable, "-c", RESCORE, tmp_path], check=True)
    for name, scores in safetensors.numpy.load_file(tmp_path / "scores").items():
        np.testing.assert_array_equal(scores, fitted(name).score(TABLE))


@every_candidate
def test_its_stated_cap_is_kept_and_reported(name, monkeypatch):
    family = FAMILIES[CATALOGUE[name].family]
    monkeypatch.setattr(family, "needs", replace(family.needs, max_rows=700))
    fitting = fit(name, TABLE).fitting
    assert (fitting.training_rows, fitting.notes[0]) == (700, "trained on a sample of 700 rows")


@every_candidate
def test_rows_without_their_cells_are_refused(name):
    with pytest.raises(UnsuitableError, match="needs a table"):
        CATALOGUE[name].detector().fit(Series.unordered(np.eye(20)), FitContext())


def awkward_column(kind, rng, count):
    start = pd.Timestamp("2025-01-01")
    values = {
        "normal": lambda: rng.normal(size=count),
        "huge": lambda: rng.choice([-1e300, 1e300, 1, 2, 3], count),
        "tiny": lambda: rng.lognormal(size=count) * 1e-300,
        "mostly zero": lambda: (rng.random(count) < 0.1) * rng.integers(1, 99, count),
        "counts": lambda: rng.poisson(2, count),
        "ramp": lambda: np.arange(count) * 2.5,
        "flag": lambda: rng.random(count) < 0.5,
        "category": lambda: rng.choice(list("abc"), count),
        "many": lambda: [f"v{each}" for each in rng.integers(count // 3, size=count)],
        "unique": lambda: [f"u{each}" for each in range(count)],
        "date": lambda: start + pd.to_timedelta(rng.integers(400, size=count), "D"),
        "two dates": lambda: start + pd.to_timedelta(rng.integers(2, size=count), "s"),
    }
    return pd.Series(values[kind]())


AWKWARD = ["normal", "huge", "tiny", "mostly zero", "counts", "ramp", "flag", "category", "many"]
AWKWARD += ["unique", "date", "two dates"]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from(AWKWARD), st.sampled_from([0, 0, 0.3, 0.95])), max_size=6),
    st.sampled_from([20, 45, 200]),
)
def test_any_mix_of_awkward_columns_gives_finite_scores(columns, count):
    rng = np.random.default_rng(len(columns) + count)
    frame = pd.DataFrame({"amount": rng.lognormal(size=count)})
    for place, (kind, blank) in enumerate(columns):
        frame[f"c{place}"] = awkward_column(kind, rng, count).where(rng.random(count) >= blank)
    for name in KINDS:
        own = fit(name, frame)
        assert np.isfinite(own.score(frame)).all()
        assert np.isfinite(own.score(frame.assign(amount=-1e308))).all()

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from uoms.detectors.neighbours.partial_sort import DISTANCE, MAX_WIDTH, POSITION, plan_partial_sort


@given(st.integers(1, 201), st.integers(0, MAX_WIDTH - 201), st.sampled_from([3, 10**9]))
def test_the_smallest_are_those_of_a_stable_sort(count, more, kinds):
    values = np.random.default_rng(more).integers(kinds, size=(3, count + more)).astype(float)
    plan = plan_partial_sort(count + more, count)
    padded = np.full((3, len(plan.places[0])), 1e300)
    padded[:, plan.places[0][: count + more]] = values
    keys = plan.smallest(padded)
    assert len(plan.places[0]) <= POSITION + 1
    assert (keys & POSITION).tolist() == values.argsort(kind="stable")[:, :count].tolist()
    assert (keys & DISTANCE).view(float).tolist() == np.sort(values)[:, :count].tolist()

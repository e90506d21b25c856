from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uoms.selection.aggregation import linear_ordering
from uoms.selection.aggregation.cuts import Separator
from uoms.selection.aggregation.kemeny import kemeny
from uoms.selection.aggregation.local_search import distance_of
from uoms.selection.aggregation.points import borda, robust_borda
from uoms.selection.options.schema import Options
from uoms.selection.ranking.aggregates import aggregate

WORKED = {
    "centrality": np.array([1, 0.8, 0.6, 0.5]),
    "injection": np.array([0.5, 0.6, 0.7, 0.8]),
    "cohesion": np.array([0.7, 0.7, 0.8, 0.5]),
}


def kendall_distance(order, metrics, weights):
    return sum(
        weight
        for values, weight in zip(metrics, weights, strict=True)
        for above, below in combinations(order, 2)
        if values[above] < values[below]
    )


@st.composite
def elections(draw):
    count, voters = draw(st.integers(1, 6)), draw(st.integers(1, 5))
    values = st.lists(st.integers(0, 5), min_size=count, max_size=count)
    weight = st.sampled_from([0, 1, 1, 2, 0.3, 1 / 3, 1.001, 50])
    weights = draw(st.lists(weight, min_size=voters, max_size=voters).filter(any))
    metrics = draw(st.lists(values, min_size=voters, max_size=voters))
    ties = draw(st.permutations(range(count)))
    return np.array(metrics, dtype=float), np.array(weights, dtype=float), np.array(ties)


def test_the_worked_table_of_giraudo():
    aggregates = aggregate(WORKED, Options(robust_borda_k=2))
    assert aggregates.points["borda"] == pytest.approx([2.5, 2.5, 3, 2])
    assert aggregates.points["robust_borda"] == pytest.approx([2.5, 2.167, 2.667, 2], abs=1e-3)
    assert aggregates.points["avg"] == pytest.approx([0.733, 0.7, 0.7, 0.6], abs=1e-3)
    assert (np.argsort(aggregates.orders["kemeny"]) + 1).tolist() == [2, 3, 1, 4]
    assert aggregates.consensus.optimal


def test_robust_borda_counts_the_top_half_by_default():
    default, half = aggregate(WORKED, Options()), aggregate(WORKED, Options(robust_borda_k=2))
    assert default.points["robust_borda"].tolist() == half.points["robust_borda"].tolist()


def test_a_surrogate_with_all_the_weight_sets_every_order():
    aggregates = aggregate(WORKED, Options(weights=[0, 1, 0]))
    assert {tuple(order) for order in aggregates.orders.values()} == {(3, 2, 1, 0)}


@given(elections())
def test_robust_borda_over_all_places_is_borda(election):
    metrics, weights, ties = election
    assert robust_borda(metrics, weights, len(ties)) == pytest.approx(borda(metrics, weights))


def assert_brute_force_agrees(metrics, weights, ties):
    found = kemeny(metrics, weights, ties)
    costs = {o: kendall_distance(o, metrics, weights) for o in permutations(range(len(ties)))}
    least = min(costs.values())
    assert found.optimal
    assert costs[tuple(found.order)] == pytest.approx(least)
    assert found.distance == found.bound == pytest.approx(least)
    by_ties = [-np.argsort(ties)], [1]
    nearest = min(kendall_distance(o, *by_ties) for o, c in costs.items() if c < least + 1e-9)
    assert kendall_distance(found.order, *by_ties) == nearest


@given(elections())
@settings(max_examples=150)
def test_kemeny_equals_brute_force_with_ties_and_weights(election):
    assert_brute_force_agrees(*election)


@pytest.mark.parametrize("seed", range(12))
def test_kemeny_equals_brute_force_on_unrelated_orders_full_of_cycles(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 1.5, 5) if seed % 2 else np.ones(5)
    assert_brute_force_agrees(rng.integers(0, 9, (5, 7)).astype(float), weights, rng.permutation(7))


# Each of three candidates beats its partner and loses to the other two partners. Transitivity
# alone allows a distance of 1.5 here, where the least is 2.
FENCE = np.zeros((6, 6))
FENCE[:3, 3:], FENCE[3:, :3] = np.eye(3), 1 - np.eye(3)


@pytest.mark.parametrize("cut_rounds", [0, 60])
@pytest.mark.parametrize("seed", range(3))
def test_a_fractional_relaxation_is_settled_by_cuts_or_by_branching(monkeypatch, cut_rounds, seed):
    monkeypatch.setattr(linear_ordering, "_MAX_CUT_ROUNDS", cut_rounds)
    shuffle = np.random.default_rng(seed).permutation(6)
    prefer = 10 * FENCE[shuffle][:, shuffle]
    order, bound = linear_ordering.LinearOrdering(prefer < 0, np.inf).solve(prefer)
    least = min(distance_of(np.array(each), prefer) for each in permutations(range(6)))
    assert distance_of(order, prefer) == bound == least == 20


@pytest.mark.parametrize("seed", range(5))
def test_odd_cycle_cuts_remove_a_fractional_point_and_no_order(seed):
    shuffle, pairs = np.random.default_rng(seed).permutation(6), np.triu_indices(6, 1)
    point = np.full((6, 6), 0.5)
    point[3:, :3], point[:3, 3:] = 1 - np.eye(3) / 2, np.eye(3) / 2
    x, separator = point[shuffle][:, shuffle][pairs], Separator(6)
    assert separator.triangles(x) is None
    cuts, places = separator.odd_cycles(x), np.array(list(permutations(range(6))))
    assert (cuts.A @ x > cuts.ub).all()
    assert ((places[:, pairs[0]] < places[:, pairs[1]]) @ cuts.A.T <= cuts.ub).all()


def seventy(noise):
    rng = np.random.default_rng(0)
    return (rng.normal(size=70) + noise * rng.normal(size=(3, 70))).round(1)


@pytest.mark.parametrize("noise", [0.5, 2])
def test_kemeny_proves_optimality_for_seventy_candidates(noise):
    metrics, weights = seventy(noise), np.ones(3)
    found = kemeny(metrics, weights, np.arange(70), seconds=600)
    assert found.optimal
    assert sorted(found.order) == list(range(70))
    assert found.distance == found.bound == kendall_distance(found.order, metrics, weights)


def test_past_its_time_limit_kemeny_gives_its_best_order_and_a_true_bound():
    metrics, weights = seventy(2), np.full(3, 0.5)
    hurried, exact = (kemeny(metrics, weights, np.arange(70), seconds) for seconds in (0, 600))
    assert not hurried.optimal
    assert hurried.distance == kendall_distance(hurried.order, metrics, weights)
    assert hurried.bound < exact.distance <= hurried.distance < 1.05 * exact.distance


# The surrogates' places of 89 candidates on a real table, where the optima are very many.
HARD_TO_TIE_BREAK = """
61 68 64 76 46 29 74 72 67 77 75 56 88 79 47 65 31 80 58 42 87 28 66 3 84 59 73 38 11 85 15 26 25
69 71 33 20 83 41 81 57 34 7 8 82 37 55 35 86 70 12 23 53 16 19 13 27 21 54 62 62 14 48 49 63 78 60
24 43 52 40 5 30 22 36 1 45 44 10 50 18 51 39 17 9 32 6 4 2
15 15 16 19 11 4 5 5 5 9 12 3 10 10 5 14 3 19 11 10 14 6 10 1 14 7 16 2 6 14 4 3 3 7 17 3 3 14 5 7
5 2 3 2 9 3 10 3 17 11 3 11 10 3 3 2 3 3 12 9 9 9 12 15 14 16 12 4 9 11 9 8 12 16 13 5 18 11 14 19
11 19 17 20 20 19 20 20 17
10 38 37 26 32 87 67 63 66 27 64 41 31 45 40 5 84 33 15 70 65 69 2 36 57 48 9 68 62 58 56 85 86 35
29 79 80 55 60 53 49 77 71 34 51 78 11 73 6 54 76 1 3 75 88 74 83 81 43 61 61 72 8 16 24 19 7 82 14
17 4 30 52 50 13 59 18 12 42 20 47 46 21 44 25 39 22 23 28
"""


def test_choosing_among_the_optima_of_many_candidates_never_branches(monkeypatch):
    run, branched = linear_ordering.LinearOrdering._run, []

    def recorded(self, cost, branching):
        branched.append(branching)
        return run(self, cost, branching)

    monkeypatch.setattr(linear_ordering.LinearOrdering, "_run", recorded)
    metrics = np.array(HARD_TO_TIE_BREAK.split(), dtype=float).reshape(3, -1)
    found = kemeny(metrics, np.ones(3), np.argsort(-metrics.sum(axis=0), kind="stable"))
    assert found.optimal
    assert found.distance == 3558
    assert not any(branched)
    assert len(branched) <= 12

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.detectors.neighbours.search import SearchCache, search


@given(st.integers(0, 10**6), st.integers(3, 400), st.integers(1, 5), st.integers(1, 30))
def test_search_equals_a_stable_sort_less_one_exact_match(seed, count, width, k):
    rng, k = np.random.default_rng(seed), min(k, count - 1)
    points, rows = rng.integers(0, 6, (count, width)) / 5, rng.integers(-1, 7, (20, width)) / 5
    reference = ReferencePoints.of(points)
    squared = cdist(reference.snap(rows), reference.points, "sqeuclidean")
    order = np.argsort(squared, axis=1, kind="stable")
    expected = [
        o[1 : k + 1] if s.min() == 0 else o[:k] for o, s in zip(order, squared, strict=True)
    ]
    found = search(reference, rows, k)
    nearest = np.take_along_axis(cdist(rows, points), np.array(expected), axis=1)
    np.testing.assert_allclose(found.distances, nearest, atol=1e-6)
    claimed = np.take_along_axis(cdist(rows, points), found.indices, axis=1)
    np.testing.assert_allclose(claimed, nearest, atol=1e-6)
    assert all(len(set(row)) == k for row in found.indices)


def test_the_earlier_of_tied_points_wins_and_only_one_match_is_left_out():
    reference = ReferencePoints.of(np.array([[5.0], [0.0], [0.0], [0.0], [9.0]]))
    assert search(reference, np.array([[0.0]]), 3).indices.tolist() == [[2, 3, 0]]


def test_distances_in_a_wide_table_are_the_same_bits_alone_as_in_a_batch():
    rows = np.random.default_rng(0).random((200, 1500))
    reference = ReferencePoints.of(rows[:150])
    together = search(reference, rows, 5)
    for row in (0, 149, 150, 199):
        assert (search(reference, rows[[row]], 5).distances == together.distances[row]).all()
    assert together.distances.min() > 1


def test_one_search_serves_every_k_up_to_the_depth(monkeypatch):
    rows, depths = np.random.default_rng(0).random((50, 3)), []
    monkeypatch.setattr(
        "uoms.detectors.neighbours.search.search", lambda *a: depths.append(a[2]) or search(*a)
    )
    searches = SearchCache(depth=20)
    for k in (5, 20, 10):
        found = searches.nearest(ReferencePoints.of(rows), rows, k)
        assert (found.indices == search(ReferencePoints.of(rows), rows, k).indices).all()
    assert depths == [20]
    searches.nearest(ReferencePoints.of(rows), rows + 1, 5)
    assert depths == [20, 20]


@pytest.mark.parametrize("shared", [0, 7, 50])
def test_the_training_rows_that_lead_a_batch_are_not_searched_again(shared, monkeypatch):
    rows, counts = np.random.default_rng(0).random((80, 3)).round(1), []
    reference, batch = ReferencePoints.of(rows[:50]), np.vstack([rows[:shared], rows[50:]])
    monkeypatch.setattr(
        "uoms.detectors.neighbours.search.search", lambda *a: counts.append(len(a[1])) or search(*a)
    )
    searches = SearchCache(depth=20)
    searches.nearest(reference, rows[:50], 20)
    found, expected = searches.nearest(reference, batch, 5), search(reference, batch, 5)
    np.testing.assert_array_equal(found.indices, expected.indices)
    np.testing.assert_array_equal(found.distances, expected.distances)
    assert counts == [50, 30]


def test_more_neighbours_than_points_is_an_error():
    with pytest.raises(ValueError, match="cannot find 3 neighbours among 3"):
        search(ReferencePoints.of(np.eye(3)), np.eye(3), 3)

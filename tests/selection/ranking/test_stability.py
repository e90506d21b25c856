import numpy as np
import pytest

from tests.support.tables import plant_table
from uoms.selection.ranking.stability import assess, resample_rows, surrogate_agreement
from uoms.selection.steps.conclude import conclude
from uoms.selection.workspace.failure_guard import FailureGuard

TABLE = plant_table()


def test_stability_counts_the_resamples_and_names_the_ties():
    tops = np.array([[1, 1, 0, 0], [1, 0, 1, 0], [0, 0, 1, 1], [1, 1, 0, 0]], dtype=bool)
    orders = iter([[1, 0, 2, 3]] * 5 + [[2, 0, 1, 3]] + [[0, 1, 2, 3]] * 14)

    def rerun(rng):
        order = np.array(next(orders))
        return order, tops[order[0]]

    found = assess("abcd", (np.arange(4), tops[0]), tops, rerun, {}, seed=0)
    assert (found.resamples, found.same_first, found.tied) == (20, 0.7, ["a", "b", "d"])
    assert found.same_flags == pytest.approx((14 + 5 * 0.5) / 20)


def test_a_series_is_resampled_in_blocks():
    rows = resample_rows(480, np.random.default_rng(0), series=True).reshape(24, 20)
    assert (np.diff(rows) == 1).all()
    assert 1 < len(set(rows[:, 0])) < 24


def test_agreement_is_spearmans_and_null_for_a_surrogate_that_ties_all():
    metrics = {"centrality": [1, 2, 30], "injection": [9, 5, 4], "cohesion": [1, 1, 1]}
    assert surrogate_agreement(metrics) == {
        "centrality_injection": -1,
        "centrality_cohesion": None,
        "injection_cohesion": None,
    }


@pytest.mark.parametrize(
    ("method", "same", "agreement", "warned"),
    [("classic", 0.5, -0.6, True), ("classic", 0.9, 0.0, False), ("auto", 0.9, -0.6, False)],
)
def test_an_unstable_choice_and_opposed_surrogates_are_warned_of(
    select, monkeypatch, method, same, agreement, warned
):
    workspace = select(TABLE, preset="fast", method=method, contamination=0.05)
    doubts = {"same_flags": same, "agreement": {"centrality_injection": agreement}}
    measured = workspace.ranking.read().stability.model_copy(update=doubts)
    monkeypatch.setattr("uoms.selection.ranking.stability.assess", lambda *given: measured)
    workspace.ranking.path.unlink()
    conclude(workspace, FailureGuard(workspace))
    said = " ".join(workspace.ranking.read().warnings)
    assert ("share only 50% of its top rows" in said) is warned
    assert ("opposite orders from centrality and injection" in said) is warned

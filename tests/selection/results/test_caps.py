import numpy as np

from tests.support.tables import plant_table


def test_every_sample_shows_in_the_ranking_and_every_row_is_still_scored(select):
    rows = np.random.default_rng(0).normal(size=(21_000, 3))
    workspace = select(rows, candidates=["knn-k10", "ecod", "knn-k10-t15"])
    ranking = workspace.ranking.read()
    assert {cap.name: (cap.rows, cap.of) for cap in ranking.caps} == {
        "judging": (6000, 7000),
        "score_correlation": (400, 6000),
        "score_scale": (2048, 14_000),
        "contamination_training": (2048, 14_000),
    }
    assert {entry.name: entry.notes for entry in ranking.ranking} == {
        "knn-k10": ["trained on a sample of 8,192 rows"],
        "ecod": [],
        "knn-k10-t15": [
            "trained without the 362 most remote rows",
            "trained on a sample of 2,048 rows",
        ],
    }
    assert workspace.scores.read()["score"].count() == 21_000


def test_a_small_table_meets_no_cap(select):
    assert select(plant_table(), candidates=["ecod"]).ranking.read().caps == []

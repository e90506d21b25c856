import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uoms.selection.results.warnings import flag_warnings
from uoms.selection.thresholds.fence import TableScores

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=(1000, 4))


def flags(scores):
    return scores > TableScores.of(scores, []).fence()


@pytest.fixture(
    params=[["stacker", "knn-k10"], ["knn-k10", "ecod", "pca-all"]], ids=["stacker", "blend"]
)
def run(select, request):
    def run(rows, **options):
        frame = pd.DataFrame(rows).add_prefix("x")
        workspace = select(frame, candidates=request.param, **options)
        said = " ".join(workspace.ranking.read().warnings)
        return workspace.scores.read()["is_anomaly"].to_numpy(), said

    return run


@given(st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=80))
def test_at_most_a_quarter_is_flagged_whatever_the_scores(values):
    assert flags(np.array(values)).sum() <= np.ceil(len(values) / 4)


@pytest.mark.parametrize("count", [1, 4, 5, 40, 200])
def test_rows_that_stand_apart_are_flagged_whole_and_add_few_others(count):
    scores = np.random.default_rng(1).gamma(3, size=2000)
    with_odd = flags(np.append(scores, 30 + scores[:count]))
    assert with_odd[2000:].all()
    assert with_odd[:2000].sum() <= flags(scores).sum() < 10


def test_noise_and_skew_are_hardly_flagged_but_by_the_legacy_rule(run):
    assert run(NOISE)[0].mean() <= 0.005
    assert run(np.exp(NOISE))[0].mean() <= 0.01
    flagged, said = run(np.exp(NOISE), contamination="legacy")
    assert flagged.mean() > 0.05
    assert "the legacy rule flags any heavy tail" in said


def test_when_nothing_stands_out_the_oddest_rows_are_named(run):
    flagged, said = run(np.random.default_rng(0).random((300, 5)))
    assert not flagged.any()
    assert "Nothing stands out, so no row is flagged. The oddest are rows " in said


def test_many_high_scores_without_a_flag_are_explained(select):
    workspace = select(pd.DataFrame(np.random.default_rng(0).random((300, 5))), preset="fast")
    ranking, scores = workspace.ranking.read(), workspace.scores.read()
    assert "Many rows" not in " ".join(flag_warnings(ranking, scores))
    stability = ranking.stability.model_copy(update={"sureness": "sure"})
    sure = ranking.model_copy(update={"stability": stability})
    assert "Many rows score high" in " ".join(flag_warnings(sure, scores))


def test_a_tenth_of_the_rows_are_flagged_if_they_stand_apart_and_it_says_why(select):
    rows = pd.DataFrame(NOISE + 8 * (np.arange(1000) < 100)[:, None]).add_prefix("x")
    workspace = select(rows, preset="fast")
    flagged = workspace.scores.read()["is_anomaly"]
    assert (flagged[:100].sum(), flagged[100:].sum() <= 5) == (100, True)
    assert "flagged: their scores stand well apart" in " ".join(workspace.ranking.read().warnings)


def test_a_common_answer_is_no_anomaly(run):
    rows = pd.DataFrame(NOISE).assign(express=np.where(np.arange(1000) % 5, "no", "yes"))
    rows.loc[:5, 0] += 15
    flagged = run(rows)[0]
    assert (flagged[:6].all(), flagged[6:].sum() <= 5) == (True, True)

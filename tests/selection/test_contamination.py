import numpy as np
import pytest

from tests.support.tables import QUICK, plant_table
from uoms.detectors.base.detector import UnsuitableError
from uoms.selection import contamination


def panel(share, rows=400):
    rng = np.random.default_rng(0)
    return rng.uniform(1, 2, (4, rows)) + 10 * (np.arange(rows) < share * rows)


@pytest.mark.parametrize("rule", [contamination.iqr, contamination.zscore])
@pytest.mark.parametrize("share", [0, 0.02, 0.05])
def test_the_rules_count_scores_that_stand_out(rule, share):
    assert rule(panel(share)) == share


def test_the_rules_differ_on_a_mild_tail():
    scores = np.append(np.linspace(0, 1, 90), np.full(10, 1.8))[None]
    assert (contamination.iqr(scores), contamination.zscore(scores)) == (0.1, 0)


@pytest.mark.filterwarnings("ignore")
def test_gamma_gmm_finds_a_clear_share_and_leaves_the_global_generator_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    estimate = contamination.gamma_gmm(panel(0.05), seed=0)
    assert estimate == pytest.approx(0.05, abs=0.02)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    assert contamination.gamma_gmm(panel(0.05), seed=0) == estimate


@pytest.mark.filterwarnings("ignore")
def test_gamma_gmm_giving_up_is_not_mistaken_for_a_share_of_zero():
    with pytest.raises(UnsuitableError, match="no solution"):
        contamination.gamma_gmm(panel(0.45, rows=120), seed=0)


@pytest.mark.filterwarnings("ignore")
def test_scores_that_break_gamma_gmm_give_a_reason_and_no_raw_error():
    with pytest.raises(UnsuitableError, match="too few or too much alike"):
        contamination.gamma_gmm(np.ones((4, 50)), seed=0)


def test_classic_uses_gamma_gmm(select):
    ranking = select(plant_table(900), method="classic", candidates=QUICK).ranking.read()
    assert (ranking.method, ranking.contamination.source) == ("classic", "gamma_gmm")
    assert 0 < ranking.contamination.value < 0.15


def test_the_iqr_rule_stands_in_when_gamma_gmm_gives_up(select):
    ranking = select(plant_table(24), method="classic", candidates=QUICK).ranking.read()
    assert ranking.contamination.source == "iqr"
    assert any("γGMM gave no estimate" in warning for warning in ranking.warnings)


def test_a_share_of_zero_flags_nothing_and_still_ranks(select):
    ranking = select(plant_table(), contamination=0, candidates=QUICK).ranking.read()
    assert ranking.recommended.flagged == 0
    assert ranking.contamination.surrogate_value == 0.03
    assert ranking.ranking[0].metrics["centrality"] > 0

import pytest

from tests.support.tables import plant_table
from uoms.report.sureness import judge_sureness
from uoms.selection.workspace.ranking import LearnedFrom, RecommendedMember


@pytest.fixture(scope="module")
def measured(select):
    table = plant_table().assign(label=lambda frame: frame.index % 10 == 3)
    options = {"method": "classic", "contamination": 0.05, "label_column": "label"}
    return select(table, preset="fast", **options).ranking.read()


@pytest.fixture
def ranking(measured):
    """A choice with nothing against it."""
    ranking = measured.model_copy(update={"evaluation": None}, deep=True)
    ranking.rows.judged, ranking.ranking[0].metrics["injection"] = 500, 0.8
    steady = {"same_first": 0.9, "same_flags": 0.95, "agreement": {}}
    ranking.stability = ranking.stability.model_copy(update=steady)
    ranking.stability.tied = [each.name for each in ranking.ranking[:2]]
    return ranking


def test_a_lone_winner_is_named_with_its_ties(ranking):
    heading, grounds = judge_sureness(ranking)
    assert heading == "Stable"
    assert all(name in grounds for name in ranking.stability.tied)


def test_a_blend_is_not_vouched_for_by_candidates_outside_it(ranking):
    members = [RecommendedMember(name=each.name, weight=0.5) for each in ranking.ranking[2:4]]
    ranking.recommended.members = members
    assert not any(name in judge_sureness(ranking)[1] for name in ranking.stability.tied)


ONE_VERDICT = LearnedFrom(
    anomalies=8, normal=0, verdicts=1, training_labels=None, anomaly_value=None
)
DOUBTS = {
    "flags no row": lambda r: setattr(r.recommended, "flagged", 0),
    "others came first": lambda r: setattr(r.stability, "same_first", 0.4),
    "opposite ways": lambda r: r.stability.agreement.update(centrality_injection=-0.7),
    "injection 0.10": lambda r: r.ranking[0].metrics.update(injection=0.1),
    "fewer than 5 verdicts": lambda r: setattr(r, "learned_from", ONE_VERDICT),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_a_choice_that_repeats_is_not_called_stable_against_its_own_evidence(ranking, doubt):
    DOUBTS[doubt](ranking)
    heading, grounds = judge_sureness(ranking)
    assert (heading, doubt in grounds) == ("Weak evidence", True)


def test_labels_that_it_fails_on_overrule_sure_and_leave_a_warning_as_it_is(ranking, measured):
    ranking.stability.sureness = "sure"
    assert judge_sureness(ranking)[0] == "Sure"
    ranking.evaluation = measured.evaluation
    assert judge_sureness(ranking)[0] == "Weak evidence"
    ranking.stability.sureness = "unsure"
    assert judge_sureness(ranking)[0] == "Unsure"

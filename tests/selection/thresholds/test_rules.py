import numpy as np
import pytest

from tests.support.tables import QUICK, plant_table
from uoms.selection.export.builder import export_candidate
from uoms.selection.steps.conclude import conclude
from uoms.selection.thresholds.rules import RULES, Threshold, ThresholdRule
from uoms.selection.workspace.failure_guard import FailureGuard


class AboveTraining(ThresholdRule):
    reads_training_scores = True

    def derive(self, spec, scores):
        return Threshold(float(scores.training.max()))


class TopTenth(ThresholdRule):
    def plan(self, sample, share, series):
        return 0.1, None


@pytest.fixture
def conclude_with(select, monkeypatch):
    def run(rule):
        workspace = select(plant_table(), candidates=QUICK)
        monkeypatch.setitem(RULES, "scores", rule)
        workspace.ranking.path.unlink()
        conclude(workspace, FailureGuard(workspace))
        return workspace

    return run


def test_the_share_that_a_rule_plans_is_flagged(conclude_with):
    ranking = conclude_with(TopTenth()).ranking.read()
    assert (ranking.contamination.value, ranking.recommended.flagged) == (0.1, 30)


def test_the_threshold_that_a_rule_derives_is_that_of_every_exported_model(conclude_with):
    workspace = conclude_with(AboveTraining())
    ranking, training = workspace.ranking.read(), workspace.read_split().training
    assert ranking.contamination.value == np.mean(workspace.scores.read()["is_anomaly"])
    model = export_candidate(workspace, ranking.ranking[-1].name)
    assert model.manifest.threshold == pytest.approx(model.detectors[0].score(training).max())

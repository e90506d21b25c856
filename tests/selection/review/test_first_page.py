import pandas as pd
import pytest

from tests.support.failing import failing_log
from tests.support.tables import plant_table
from uoms.selection.results.anomalies import list_anomalies
from uoms.selection.review.first_page import QUESTIONS, stored_anomalies, stored_questions
from uoms.selection.review.questions import list_questions
from uoms.selection.steps import revision
from uoms.selection.workspace.verdicts import Verdict

DAYS = pd.Series(pd.date_range("2026-01-01", periods=400)).sample(frac=0.9, random_state=0)


@pytest.mark.parametrize(
    "data",
    [plant_table(400).assign(day=DAYS.reset_index(drop=True)), failing_log()[0]],
    ids=["table", "series"],
)
def test_a_stored_page_needs_no_rows_and_is_what_the_rows_give(select, data, tmp_path, monkeypatch):
    workspace = select(data, candidates=["iforest", "pca-all"], contamination=0.4)
    assert stored_questions(workspace, 5) is stored_anomalies(workspace, 0, 5) is None
    monkeypatch.setattr(revision, "MANY_ROWS", 0)
    files = revision.revise(workspace, workspace, [Verdict(row=7, is_anomaly=True)], tmp_path)
    hidden = workspace.table.path.rename(tmp_path / "hidden")
    questions = [list_questions(workspace, files, count) for count in (1, 5)]
    anomalies = [stored_anomalies(files, *page) for page in ((0, 100), (2, 3))]
    hidden.rename(workspace.table.path)
    assert list_questions(workspace, files, QUESTIONS + 1)[:5] == questions[1]
    assert anomalies == [list_anomalies(workspace, files, *page) for page in ((0, 100), (2, 3))]
    assert (stored_anomalies(files, 50, 100) is None) == (anomalies[0][1] > 100)
    files.first_page.unlink()
    assert questions == [list_questions(workspace, files, count) for count in (1, 5)]

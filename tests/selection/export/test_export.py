import pytest

from tests.support.tables import as_records, plant_table
from uoms.core.errors import InputError
from uoms.detectors.model.model_file import pack, unpack
from uoms.selection.export.builder import export_candidate
from uoms.table_io.read import read_table


def test_every_ranked_candidate_exports_and_scores_raw_rows_alone_as_together(select):
    table = plant_table()
    workspace, records = select(table, contamination=0.05), as_records(table)
    ranking = workspace.ranking.read()
    assert len(ranking.ranking) >= 70
    for entry in ranking.ranking:
        model = unpack(pack(export_candidate(workspace, entry.name)))
        together = model.score(read_table(table, expected=model.expected)).frame
        assert model.manifest.members[0].name == entry.name
        # A detector of context may give nearly all the rows one score.
        tied = entry.name in ("category-pairs", "duplicates", "relations")
        assert (0 if tied else 12) <= together["is_anomaly"].sum() <= 18, entry.name
        for row in (3, 5, 7, 299):
            (alone,) = model.score(
                read_table(records[row], expected=model.expected)
            ).frame.itertuples()
            assert alone.score == pytest.approx(together["score"][row], rel=1e-9), entry.name
            assert alone.is_anomaly == together["is_anomaly"][row]


@pytest.mark.parametrize(("refit", "rows"), [(False, 200), (True, 300)])
def test_refit_trains_the_recommended_model_on_all_rows(select, refit, rows):
    workspace = select(plant_table(), candidates=["knn-k5"], refit=refit)
    assert len(unpack(workspace.model).detectors[0].state["points"]) == rows
    assert pack(export_candidate(workspace, "knn-k5")) == workspace.model.read_bytes()


def test_only_a_ranked_candidate_can_be_exported(select):
    workspace = select(plant_table()[["flow"]], candidates=["ecod", "bagging-k10"])
    with pytest.raises(InputError, match="was skipped: needs at least 2 columns"):
        export_candidate(workspace, "bagging-k10")
    with pytest.raises(InputError, match="ranked no candidate"):
        export_candidate(workspace, "../request")

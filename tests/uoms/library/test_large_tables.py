"""A selection on a table of which only a sample is held."""

import gzip

import numpy as np
import pandas as pd
import pytest

import uoms
from tests.support import business
from tests.support.pieces import pieces_of
from tests.support.streams import quietly
from tests.support.tables import as_csv, make_log
from uoms.core.errors import InputError
from uoms.report.overview import build_overview
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import survey_source

ROWS, PIECE_BYTES = 20_000, 8000
ODD = [19_990, 12_345, 77]
"""The rows with a wild amount, worst first."""
OPTIONS = {"candidates": ["knn-k10", "hbos-b10"], "id_columns": "invoice", "contamination": 0.004}


def ledger():
    """It is sorted by its amount, and has its oddities at the very end."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "line": np.arange(ROWS),
            "invoice": [f"{3 * row:06}" for row in range(ROWS)],
            "amount": np.sort(rng.normal(1000, 100, ROWS)).round(2),
            "hours": rng.normal(8, 1, ROWS).round(3).astype(object),
            "desk": rng.choice(["north", "south"], ROWS),
            "currency": "EUR",
            "refund": np.nan,
        }
    )
    frame.loc[ODD, "amount"] = 9000, 6000, 4000
    frame.loc[19_991, "hours"], frame.loc[19_992, "currency"] = "unknown", "CHF"
    frame.loc[[19_993, 19_994], "refund"] = 5, 7
    return frame


def surveyed(data, **options):
    with pieces_of(PIECE_BYTES):
        return survey_source(data, parse_options(options))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    (path := tmp_path_factory.mktemp("large") / "ledger.csv.gz").write_bytes(
        gzip.compress(as_csv(ledger()))
    )
    return path


@pytest.fixture(scope="module")
def saved(file, tmp_path_factory):
    with pieces_of(PIECE_BYTES):
        uoms.select(file, **OPTIONS).save(folder := tmp_path_factory.mktemp("result"))
    return folder


@pytest.fixture
def result(saved):
    return uoms.reopen(saved)


@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
def test_the_profile_is_that_of_the_whole_file(kind):
    data = {
        "csv": as_csv,
        "parquet": lambda frame: frame.astype({"hours": str}).to_parquet(),
        "jsonl": lambda frame: frame.to_json(orient="records", lines=True).encode(),
    }[kind](ledger())
    sampled, whole = surveyed(data), survey_source(data, parse_options({})).survey.profile
    profile = sampled.survey.profile
    assert len(sampled.table.frame) < ROWS / 5
    assert np.histogram(sampled.sampled, 4, (0, ROWS))[0].min() > len(sampled.sampled) / 5
    assert (profile.rows, profile.reading, profile.features) == (
        ROWS,
        whole.reading,
        whole.features,
    )
    assert {"currency", "refund"} <= set(profile.features)
    assert [c.model_dump() for c in profile.columns] == [
        pytest.approx(c.model_dump()) for c in whole.columns
    ]
    assert profile.warnings[:-1] == whole.warnings
    assert sampled.head["line"].tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("frame", "options"),
    [(make_log(6000), {}), (ledger(), {"group_by": "desk"}), (ledger(), {"train_rows": 500})],
)
def test_a_series_and_options_that_single_out_rows_get_the_whole(frame, options):
    found = surveyed(as_csv(frame), **options)
    assert (found.sampled, len(found.table.frame)) == (None, len(frame))


def test_every_row_is_scored_as_the_model_scores_the_file(result, file, saved):
    assert "scores" not in vars(result)
    expected = quietly(result.model.score, file)
    pd.testing.assert_frame_equal(result.scores, expected)
    written = pd.read_csv(saved / "scores.csv", dtype={"invoice": str})
    assert written["invoice"].tolist() == expected["invoice"].tolist()
    assert result.details["rows"]["total"] == ROWS
    assert result.details["recommended"]["flagged"] == expected["is_anomaly"].sum()


def test_the_anomalies_come_from_all_the_rows(result, file, saved):
    expected = quietly(result.model.score, file, top=30, explain=True)
    found = result.anomalies(top=30)
    assert found["row"].tolist() == expected["row"].tolist()
    assert found["reasons"].tolist() == expected["reasons"].tolist()
    assert (found["file_line"] == found["row"] + 2).all()
    assert set(ODD) <= set(result.anomalies()["row"])
    listed = pd.read_csv(saved / "anomalies.csv")
    assert len(listed) == result.details["recommended"]["flagged"]
    assert listed["score"].is_monotonic_decreasing


def test_the_report_counts_all_the_rows(result):
    overview, scores = build_overview(result._workspace, result._files), result.scores["score"]
    assert sum(overview.histogram.counts) == ROWS
    assert set(ODD) <= set(overview.projection.rows)
    cuts, ranked = overview.thresholds, scores.sort_values(ascending=False, kind="stable").index
    assert cuts.cuts[cuts.current].flagged == overview.anomaly_count
    assert cuts.cuts[0].flagged == 0 < ROWS / 5 < cuts.cuts[-1].flagged
    for cut in cuts.cuts[1:]:
        assert cut.flagged == (scores > cut.threshold).sum()
        border = [cuts.border[place].row for place in (cut.last_in, cut.first_out)]
        assert border == ranked[cut.flagged - 1 : cut.flagged + 1].tolist()


def test_verdicts_may_be_on_rows_outside_the_sample(result):
    outside = np.setdiff1d(range(5000, 5100), result._workspace.table.read().index).tolist()
    asked = result.review(3)
    result.feedback(
        [
            *({"row": each["row"], "is_anomaly": False} for each in asked),
            {"row": outside[0], "is_anomaly": True},
            {"ids": {"invoice": f"{3 * outside[1]:06}"}, "is_anomaly": True},
        ]
    )
    assert [each["row"] for each in result.verdicts[-2:]] == outside[:2]
    assert result.details["learned_from"]["anomalies"] == 2
    assert result.scores["score"].count() == ROWS
    assert result.scores["score"][outside[0]] != result.at(1).scores["score"][outside[0]]
    assert not {each["row"] for each in result.review(3)} & {each["row"] for each in asked}
    with pytest.raises(InputError, match="no row 20000: the rows are 0 to 19999"):
        result.feedback({ROWS: True})


def test_another_candidate_is_exported(result):
    assert result.export("hbos-b10").predict(ledger().iloc[ODD]).any()


def test_records_keep_their_context_and_their_duplicates_are_counted():
    orders = business.orders(9000)
    orders.loc[[8990, 8995], "reference"] = orders.loc[[3, 4], "reference"].tolist()
    orders.loc[8000, "total"] += 9
    with pieces_of(PIECE_BYTES):
        result = uoms.select(as_csv(orders), preset="fast")
    assert result.details["rows"]["training"] < 1000
    (reasons,) = result.anomalies().query("row == 8000")["reasons"]
    assert "total" in reasons[0]["sentence"]
    assert any(
        w.startswith("2 rows repeat an earlier one, as row 8990 (")
        for w in result.details["warnings"]
    )

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import spearmanr

from tests.support.tables import PLANTED, QUICK, make_log, plant_table, with_holes
from uoms.core.errors import InputError
from uoms.report import figures
from uoms.report.overview import build_overview
from uoms.report.selection import write_report
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.results.lines import BUCKETS, draw_lines, extremes

NUMBERS = arrays(np.float64, st.integers(1, 200), elements=st.floats(-1e12, 1e12))


@given(NUMBERS, st.sets(st.integers(0, 199)))
def test_every_bucket_keeps_its_lowest_and_highest_value(values, cuts):
    firsts = np.array(sorted({0} | {cut for cut in cuts if cut < len(values)}))
    kept = extremes(values, firsts)
    assert len(kept) <= 2 * len(firsts) + 2
    for bucket in np.split(np.arange(len(values)), firsts[1:]):
        own = values[np.intersect1d(bucket, kept)]
        assert (own.min(), own.max()) == (values[bucket].min(), values[bucket].max())


@given(NUMBERS, st.floats(-1e12, 1e12))
@example(np.append(0, np.full(150, -366503875926.15)), -366503875926.15)
def test_the_histogram_counts_every_score_on_its_side_of_the_threshold(scores, threshold):
    found = figures.histogram(np.append(scores, np.nan), threshold)
    assert threshold in found.edges
    assert len(found.counts) < 70
    assert sum(found.counts) == len(scores)
    assert sum(found.counts[found.edges.index(threshold) :]) == np.sum(scores > threshold)


def test_lines_are_in_time_order_keep_single_peaks_and_break_at_gaps(select):
    log = make_log(30_000).drop(range(20_000, 21_000))
    log.loc[[4321, 25_000], "heat"] = 9.0, -9.0
    workspace = select(log[::-1], candidates=["pca-all"], contamination=0.0005)
    whole = draw_lines(workspace, workspace, ["heat"])
    (line,), at = whole.sensors, log["time"].astype("M8[ms]").astype("int64")
    assert len(line.x) <= 2 * BUCKETS + 5
    assert line.x.count(None) == 1
    assert (np.diff([x for x in line.x if x is not None]) > 0).all()
    for row, value in ((4321, 9), (25_000, -9)):
        assert line.y[line.x.index(at[row])] == value
    scores = workspace.scores.read()
    flagged = scores["timestamp"][scores["is_anomaly"]].astype("M8[ms]").astype("int64")
    assert all(any(start <= x <= end for start, end in whole.bars) for x in flagged)
    assert set(np.ravel(whole.bars)) <= set(flagged)
    (near,) = draw_lines(workspace, workspace, ["heat"], (at[100], at[400])).sensors
    assert near.y == pytest.approx(list(log["heat"][99:402]))
    (full,) = draw_lines(workspace, workspace, ["heat"], in_full_around=[len(log) - 5001]).sensors
    assert set(at[4950:5050]) <= set(full.x)
    with pytest.raises(InputError, match="no sensor"):
        draw_lines(workspace, workspace, ["time"])


def test_the_overview_of_a_table_shows_what_was_planted(select):
    workspace = select(plant_table(), candidates=QUICK, contamination=0.02)
    overview = build_overview(workspace, workspace)
    points = pd.DataFrame(overview.projection.model_dump(exclude={"axes"})).set_index("rows")
    assert points["flagged"][PLANTED].all()
    assert set(np.hypot(points["x"], points["y"]).nlargest(4).index) == set(PLANTED)
    assert overview.words.flagged == "of 300 rows (2.0%)"
    assert dict(overview.usual)["flow"].levels[1] == pytest.approx(50, abs=1)
    evidence = CandidateScores.of_choice(workspace, workspace.choice.read())
    order = list(map(evidence.names.index, overview.agreement.names))
    true = 100 * spearmanr(evidence.judged[order], axis=1).statistic
    assert np.abs(true - overview.agreement.percent).max() <= 0.5


def test_like_candidates_become_neighbours():
    kinds = np.array([0, 1, 2, 0, 1, 2, 2, 0])
    order = figures._order_by_similarity((kinds[:, None] == kinds).astype(float))
    assert sorted(order) == list(range(8))
    assert np.count_nonzero(np.diff(kinds[order])) == 2


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (plant_table()[["flow"]], {"contamination": 0}),
        (plant_table()[["site", "running"]], {"method": "classic", "contamination": "iqr"}),
        (plant_table().assign(flow=lambda f: f["flow"].mask(f.index == 9, 1e308)), {}),
        (with_holes(make_log()).assign(mode=lambda f: np.where(f["flow"] > 0, "a", "b")), {}),
        (make_log().drop(columns="time"), {"kind": "series"}),
        (make_log().assign(time=np.arange(1000) / 2), {"time_column": "time"}),
        (make_log().melt("time", var_name="sensor"), {"step": "2h"}),
    ],
)
def test_awkward_data_still_has_a_report_with_finite_figures(select, data, options):
    workspace = select(data, candidates=["ecod"], **options)
    overview = build_overview(workspace, workspace)
    assert np.isfinite(overview.histogram.edges).all()
    assert (
        overview.ranking.series or np.isfinite([overview.projection.x, overview.projection.y]).all()
    )
    assert b"Recommended: ecod." in write_report(workspace, workspace, overview)[0]

"""Check that speed costs no quality, by comparing each family's average precision with PyOD's."""

from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score

import uoms
from benchmarks import stock
from benchmarks.choosing.cases import SMALL_TABLE_ROWS, halves
from benchmarks.harness import Harness, Result, print_table
from uoms.detectors.base.detector import FitContext
from uoms.detectors.catalogue.presets import CATALOGUE, in_preset
from uoms.detectors.preprocessing.series import Series

TABLES = ("breastw", "cardio", "letter", "Pima", "thyroid", "vowels")
TOLERANCE = 0.02
DRAWS = 100


def run_ours(harness: Harness, table: str, seed: int) -> Result:
    uploaded, unseen = halves(harness.read(table), seed)
    truth, result = unseen.pop("label"), uoms.select(uploaded.drop(columns="label"), seed=seed)
    return {
        name: average_precision_score(truth, result.export(name).decision_function(unseen))
        for name in result.ranking["name"]
    }


def run_stock(harness: Harness, table: str, seed: int) -> Result:
    """Measure the PyOD candidates that finish. A NaN counts as the lowest score."""
    uploaded, unseen = halves(harness.read(table), seed)
    truth, rows = unseen.pop("label"), stock.same_rows(uploaded.drop(columns="label"), seed)
    scored = [rows.preprocessing.apply(unseen)]
    outcomes = stock.run_loop(in_preset("balanced"), rows.training, scored)
    return {
        name: average_precision_score(truth, pd.Series(found.scores[0]).rank().fillna(0))
        for name, found in outcomes.items()
        if found.scores is not None
    }


def run_sampling(harness: Harness, table: str, seed: int) -> Result:
    """Average Sampling over many seeds, since each fit rests on one draw of a few rows."""
    uploaded, unseen = halves(harness.read(table), seed)
    truth, rows = unseen.pop("label"), stock.same_rows(uploaded.drop(columns="label"), seed)
    new, pairs = rows.preprocessing.apply(unseen), []
    for candidate in (each for each in in_preset("balanced") if each.family == "Sampling"):
        for draw in range(DRAWS):
            ours, settings = candidate.detector(), candidate.params | {"random_state": draw}
            ours.fit(Series.unordered(rows.training), FitContext(draw))
            theirs = stock.fitted("Sampling", settings, rows.training)
            both = ours.score(Series.unordered(new)), theirs.decision_function(new)
            pairs.append([average_precision_score(truth, scores) for scores in both])
    return dict(zip(("ours", "stock"), np.mean(pairs, axis=0), strict=True))


def by_family(runs: dict[tuple[str, int], tuple[Result, Result]]) -> pd.DataFrame:
    """Average over the candidates that ran on both sides, and then over the tables."""
    lines = pd.DataFrame(
        {
            "family": CATALOGUE[name].family,
            "table": table,
            "ours": ours[name],
            "stock": theirs[name],
        }
        for (table, _), (ours, theirs) in runs.items()
        for name in ours.keys() & theirs.keys()
    )
    per_table = lines.groupby(["family", "table"]).mean()
    means = per_table.groupby("family").mean()
    means["difference"] = means["ours"] - means["stock"]
    means["tables"] = per_table.groupby("family").size()
    return means.sort_values("difference")


def main() -> None:
    harness = Harness.from_arguments("quality", __doc__, TABLES)
    runs, draws = {}, {}
    for table in harness.tables:
        for seed in range(3 if len(harness.read(table)) < SMALL_TABLE_ROWS else 1):
            ours, theirs, draws[table, seed] = (
                harness.cached(f"{table}-{seed}-{run.__name__}", partial(run, harness, table, seed))
                for run in (run_ours, run_stock, run_sampling)
            )
            runs[table, seed] = ours, theirs
    means, sampling = by_family(runs), pd.DataFrame(draws).T.groupby(level=0).mean().mean()
    print_table(["Family", "Ours", "Stock PyOD", "Difference", "Tables"], means.itertuples())
    print(f"Mean difference {np.mean(means['difference']):+.3f}.", end=" ")
    print(f"Over {TOLERANCE} lower: {', '.join(means.index[means['difference'] < -TOLERANCE])}")
    print(f"Sampling over {DRAWS} draws: {sampling['ours']:.3f} against {sampling['stock']:.3f}")


if __name__ == "__main__":
    main()

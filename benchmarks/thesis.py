"""The experiment of Giraudo (2022) on its 11 tables. As there, the true contamination is given."""

import time
from functools import partial

import numpy as np
import pandas as pd

import uoms
from benchmarks.harness import Harness, Result, print_table

SEEDS = (0, 1, 2)

PUBLISHED_KEMENY_SPEARMAN = {
    "annthyroid": 0.696,
    "cardio": 0.572,
    "donors": 0.683,
    "letter": 0.639,
    "mammography": 0.822,
    "PageBlocks": 0.822,
    "satimage-2": 0.816,
    "shuttle": 0.882,
    "thyroid": 0.655,
    "vowels": 0.858,
    "Waveform": 0.668,
}

# Over 39 sets, 28 of them series: Kendall, Spearman, and how often the pick was at least as
# good as a random candidate, the best on average, and the best for the set.
PUBLISHED_SETS = 39
PUBLISHED: dict[str, tuple[float, float, tuple[int, int, int] | None]] = {
    "round_robin": (0.558, 0.661, (36, 30, 3)),
    "mix": (0.442, 0.502, (26, 19, 3)),
    "cohesion": (0.245, 0.217, (29, 18, 2)),
    "avg": (0.467, 0.555, None),
    "borda": (0.482, 0.576, None),
    "robust_borda": (0.401, 0.430, None),
    "kemeny": (0.544, 0.640, (29, 23, 3)),
}


def run(harness: Harness, table: str, seed: int) -> Result:
    frame, started = harness.read(table), time.perf_counter()
    share = float(frame["label"].mean())
    result = uoms.select(
        frame, method="classic", contamination=share, label_column="label", seed=seed
    )
    return result.details | {"seconds": time.perf_counter() - started}


def true_f1(runs: dict[tuple[str, int], Result]) -> pd.DataFrame:
    """Tabulate the true F1, with a line per run and a column per candidate."""
    f1 = {key: {e["name"]: e["evaluation"]["f1"] for e in r["ranking"]} for key, r in runs.items()}
    return pd.DataFrame(f1).T


def judge(runs: dict[tuple[str, int], Result], order: str, fixed: str) -> pd.DataFrame:
    """Say for each run how good `order` was; `fixed` is the best candidate on average."""
    lines = pd.DataFrame({key: r["evaluation"]["orders"][order] for key, r in runs.items()}).T
    lines["f1"] = [quality["f1"] for quality in lines["pick_quality"]]
    lines["beats_fixed"] = lines["f1"] >= true_f1(runs)[fixed].fillna(0)
    return lines.drop(columns=["pick", "pick_quality"]).astype(float)


def report(runs: dict[tuple[str, int], Result]) -> None:
    f1 = true_f1(runs)
    fixed = str(f1.fillna(0).mean().idxmax())
    rows = []
    for order, (kendall, spearman, wins) in PUBLISHED.items():
        ours = judge(runs, order, fixed).mean()
        published = [f" ({won / PUBLISHED_SETS:.0%})" for won in wins] if wins else [""] * 3
        shares = ours[["beats_or_ties", "beats_fixed", "is_best"]]
        rows.append(
            [
                order,
                f"{ours['kendall']:.3f} ({kendall:.3f})",
                f"{ours['spearman']:.3f} ({spearman:.3f})",
                *(f"{share:.0%}{beside}" for share, beside in zip(shares, published, strict=True)),
                ours["f1"],
            ]
        )
    headings = ["Kendall", "Spearman", "Pick ≥ random", "≥ best on average", "= best", "Pick's F1"]
    print_table(["Order", *headings], rows)

    kemeny = judge(runs, "kemeny", fixed)
    by_table = pd.DataFrame(
        {
            "Spearman": kemeny["spearman"],
            "Published": [PUBLISHED_KEMENY_SPEARMAN.get(table, np.nan) for table, _ in runs],
            "Pick's F1": kemeny["f1"],
            "Mean F1": f1.mean(axis=1),
            "Best F1": f1.max(axis=1),
            "Spread of F1": f1.std(axis=1),
        }
    ).groupby(level=0, sort=False)
    means, spread = by_table.mean(), by_table["Spearman"].agg(["min", "max"])
    means.insert(1, "Range", [f"{low:.2f} to {high:.2f}" for low, high in spread.to_numpy()])
    overall = means.mean(numeric_only=True)
    print_table(["Table", *means], [*means.itertuples(), ["Mean", *map(overall.get, means)]])
    print(f"Best on average: {fixed}, with F1 {f1[fixed].mean():.3f}.")
    print(f"Fewest candidates ranked: {min(len(r['ranking']) for r in runs.values())}.")
    proved = sum(r["kemeny"]["optimal"] for r in runs.values())
    print(f"Kemeny-Young proved optimal in {proved} of {len(runs)} runs.")
    seconds = [r["seconds"] for r in runs.values()]
    print(f"Seconds per selection: {min(seconds):.0f} to {max(seconds):.0f}.")


def main() -> None:
    harness = Harness.from_arguments("thesis", __doc__, list(PUBLISHED_KEMENY_SPEARMAN))
    report(
        {
            (table, seed): harness.cached(f"{table}-{seed}", partial(run, harness, table, seed))
            for table in harness.tables
            for seed in SEEDS
        }
    )


if __name__ == "__main__":
    main()

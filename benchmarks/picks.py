"""What a user gets: the exported model on unseen rows, with no label and no contamination given."""

import time
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import average_precision_score, f1_score
from sklearn.model_selection import train_test_split

import uoms
from benchmarks.harness import Harness, Result, print_table

MAX_ROWS = 6000
MIN_ANOMALIES = 24
SMALL_TABLE_ROWS = 1000
ESTIMATORS = ("iqr", "zscore", "gamma_gmm")


def halves(frame: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stratified halves of a sample that keeps enough anomalies."""
    if len(frame) > MAX_ROWS:
        anomalies, normal = frame[frame["label"] == 1], frame[frame["label"] == 0]
        count = min(len(anomalies), max(MIN_ANOMALIES, round(MAX_ROWS * frame["label"].mean())))
        parts = (anomalies, count), (normal, MAX_ROWS - count)
        frame = pd.concat([part.sample(size, random_state=seed) for part, size in parts])
    first, second = train_test_split(
        frame, test_size=0.5, stratify=frame["label"], random_state=seed
    )
    return first, second


def run(harness: Harness, table: str, seed: int) -> Result:
    uploaded, unseen = halves(harness.read(table), seed)
    uploaded, truth = uploaded.drop(columns="label"), unseen.pop("label")

    def precision(model: uoms.Model) -> float:
        return float(average_precision_score(truth, model.decision_function(unseen)))

    auto = uoms.select(uploaded, seed=seed)
    pool = {name: precision(auto.export(name)) for name in auto.ranking["name"]}
    pick, estimators = auto.ranking["name"][0], {}
    for rule in ESTIMATORS:
        started = time.perf_counter()
        alone = uoms.select(uploaded, candidates=[pick], contamination=rule, seed=seed)
        estimators[rule] = {
            "seconds": time.perf_counter() - started,
            "error": abs(alone.details["contamination"]["value"] - truth.mean()),
            "f1": f1_score(truth, alone.model.predict(unseen), zero_division=0),
            "gave_up": alone.details["contamination"]["source"] != rule,
        }
    return {
        "precision": {
            "a random candidate": np.mean(list(pool.values())),
            "always `iforest`": pool["iforest"],
            "`classic`": precision(uoms.select(uploaded, method="classic", seed=seed).model),
            "`auto`": pool[pick],
            "the best candidate in hindsight": max(pool.values()),
        },
        "estimators": estimators,
    }


def report(runs: dict[tuple[str, int], Result]) -> None:
    def per_table(lines: dict[tuple[str, int], Result]) -> pd.DataFrame:
        return pd.DataFrame(lines).T.astype(float).groupby(level=0).mean()

    precision = per_table({key: result["precision"] for key, result in runs.items()})
    gains = precision.sub(precision["always `iforest`"], axis=0)
    resampled = np.random.default_rng(0).integers(len(gains), size=(10_000, len(gains)))
    rows = []
    for name, gain in gains.items():
        low, high = np.quantile(gain.to_numpy()[resampled].mean(axis=1), [0.025, 0.975])
        against = (
            f"{gain.mean():+.3f} ({low:+.3f} to {high:+.3f})",
            f"{(gain > 0).sum()} of {len(gain)}",
        )
        rows.append([name, precision[name].mean(), *(against if gain.any() else ("", ""))])
    print_table(["Choice", "Mean AP", "Against `iforest` (95% interval)", "Tables won"], rows)

    rows = []
    for rule in ESTIMATORS:
        mean = per_table({key: result["estimators"][rule] for key, result in runs.items()}).mean()
        cost = f"{mean['seconds']:.1f}", f"{mean['gave_up']:.0%}"
        rows.append([f"`{rule}`", mean["f1"], mean["error"], *cost])
    print_table(["Estimator", "Mean F1", "Error in the share", "Seconds", "Gave up"], rows)


def main() -> None:
    harness = Harness.from_arguments("picks", __doc__)
    report(
        {
            (table, seed): harness.cached(f"{table}-{seed}", partial(run, harness, table, seed))
            for table in harness.tables
            for seed in range(3 if len(harness.read(table)) < SMALL_TABLE_ROWS else 1)
        }
    )


if __name__ == "__main__":
    main()

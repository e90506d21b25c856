"""Measure scores, flags and reasons against the planted faults."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.metrics import average_precision_score

import uoms
from benchmarks.business.baselines import baseline_scores
from benchmarks.business.cases import Case
from benchmarks.business.tables import Table
from benchmarks.harness import Result

EXPLAINED_SHARE = 0.05


def labels(truth: pd.DataFrame, rows: int, kind: str | None = None) -> pd.Series:
    """Label the rows that are judged: all but originals and, given a kind, the other kinds.

    Nothing in a table says which of two repeats is the false one, so finding the original is
    neither a hit nor a false alarm.
    """
    wanted = truth["row"] if kind is None else truth["row"][truth["kind"] == kind]
    left_out = {*truth["original"].dropna(), *truth["row"]} - set(wanted)
    return pd.Series(np.isin(np.arange(rows), wanted)).drop(list(left_out))


def average_precision(truth: pd.DataFrame, scores: ArrayLike, kind: str | None = None) -> float:
    """A row without a score counts as the most normal."""
    ranks = pd.Series(np.asarray(scores)).rank().fillna(0)
    planted = labels(truth, len(ranks), kind)
    return float(average_precision_score(planted, ranks[planted.index]))


def judge_flags(truth: pd.DataFrame, scores: pd.DataFrame) -> Result:
    flags, planted = _flags(scores), labels(truth, len(scores))
    judged = planted[flags[planted.index]]
    return {"flags": int(flags.sum()), "precision": float(judged.mean())}


def _flags(scores: pd.DataFrame) -> pd.Series:
    return scores["is_anomaly"].fillna(False).astype(bool).reset_index(drop=True)


def judge_reasons(truth: pd.DataFrame, model: Any, path: Path, rows: int) -> Result:
    """Count the planted rows among the worst, and those whose first reason names their fault."""
    worst = model.score(path, explain=True, top=math.ceil(EXPLAINED_SHARE * rows))
    found = truth.merge(worst[["row", "reasons"]], on="row")
    changed = related = 0
    for reasons, columns, involved in found[["reasons", "columns", "involved"]].to_numpy():
        first = reasons[0]["column"] if len(reasons) else None
        changed += first in columns
        related += first in (*columns, *involved)
    return {"explained": len(found), "names changed": changed, "names involved": related}


def judge_untouched(path: Path, preset: str) -> float:
    return float(_flags(uoms.select(path, preset=preset, kind="table").scores).mean())


def judge_case(
    data: Path, table: Table, case: Case, preset: str, reasons: bool
) -> tuple[Result, list[Result]]:
    """Return the case's measures, and the average precisions for each of its kinds."""
    selection = uoms.select(case.path, preset=preset, kind="table")
    truth, rows = case.truth, len(selection.scores)
    scores = {"uoms": selection.scores["score"]} | baseline_scores(data, table, case)

    def precisions(kind: str | None) -> Result:
        return {name: average_precision(truth, each, kind) for name, each in scores.items()}

    line: Result = {"table": case.name, "rows": rows, "planted": len(truth)}
    line |= precisions(None) | judge_flags(truth, selection.scores)
    if reasons:
        line |= judge_reasons(truth, selection.model, case.path, rows)
    counts = truth["kind"].value_counts()
    return line, [{"kind": kind, "planted": n} | precisions(kind) for kind, n in counts.items()]

"""Measures each detector at every window length, and ranks the detectors by AUC."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from uoms.analyses.events.evaluation.prepared_scores import PreparedScores
from uoms.analyses.events.metrics.roc import Roc
from uoms.analyses.events.metrics.winner_bias import chance_auc, held_out_auc
from uoms.analyses.events.result import BestDetector, DetectorResult, RocCurve, WindowCounts
from uoms.detectors.arrays import Flags, Floats, Scores


def _curve(roc: Roc) -> RocCurve:
    cuts, fpr, tpr = (each.tolist() for each in roc.corners())
    return RocCurve(thresholds=[*cuts[:-1], None][: len(cuts)], fpr=fpr, tpr=tpr)


@dataclass(frozen=True)
class DetectorMetrics:
    result: DetectorResult
    surface: list[RocCurve]
    counts: list[WindowCounts]
    placements: Floats
    """The share of negative windows that each event beats; NaN if its positive window is empty."""
    ends: Floats
    scores: Scores
    positive: Flags
    """`ends`, `scores` and `positive` describe the windows of the main length."""

    @property
    def beats(self) -> list[float | None]:
        return [None if np.isnan(each) else each for each in self.placements.tolist()]

    @classmethod
    def of(cls, name: str, prepared: PreparedScores, label_free_rank: int | None) -> Self:
        aucs: dict[str, list[float | None]] = {}
        surface, counts = [], []
        for length in prepared.spec.lengths:
            windows = prepared.windows(length)
            scores = prepared.window_scores(windows)
            rocs = {how: Roc.of(own, windows.positive) for how, own in scores.items()}
            for how, roc in rocs.items():
                aucs.setdefault(how, []).append(roc.auc)
            roc = rocs[leading := next(iter(rocs))]
            surface.append(_curve(roc))
            counts.append(WindowCounts(positives=len(roc.positives), negatives=len(roc.negatives)))
            if length == prepared.spec.window:
                main = windows, scores[leading], roc, surface[-1], counts[-1]
        windows, own, roc, curve, count = main
        placements = np.full(len(windows.events), np.nan)
        if roc.exists:
            placements[windows.event[windows.positive]] = roc.placements
        result = DetectorResult(
            **count.model_dump(),
            rank=None,
            name=name,
            auc=roc.auc,
            label_free_rank=label_free_rank,
            aucs=aucs,
            roc=curve,
            thresholds=prepared.at_thresholds(windows, own),
            samples=prepared.samples,
        )
        return cls(result, surface, counts, placements, windows.ends, own, windows.positive)


def rank_detectors(measured: Sequence[DetectorMetrics]) -> list[DetectorMetrics]:
    """Rank by AUC. Few events leave many ties, which go to the better mean over all the lengths."""

    def sort_key(metrics: DetectorMetrics) -> tuple[float, float]:
        auc, along = metrics.result.auc, next(iter(metrics.result.aucs.values()))
        known = [each for each in along if each is not None]
        return -1 if auc is None else auc, sum(known) / max(1, len(known))

    ordered = sorted(measured, key=sort_key, reverse=True)
    aucs = [each.result.auc for each in ordered]
    for each in ordered:
        each.result.rank = None if each.result.auc is None else aucs.index(each.result.auc) + 1
    return ordered


def find_best(ordered: Sequence[DetectorMetrics]) -> BestDetector | None:
    ranked, first = [each for each in ordered if each.result.auc is not None], ordered[0].result
    if first.auc is None:
        return None
    every = np.unique(np.concatenate([each.ends for each in ranked]))
    positive = np.isin(every, np.concatenate([each.ends[each.positive] for each in ranked]))
    chance = chance_auc([(np.searchsorted(every, r.ends), r.scores) for r in ranked], positive)
    held_out = held_out_auc(np.array([each.placements for each in ranked]))
    caution = (
        f"The winner was picked among {len(ranked):,} on the same {first.positives:,} "
        f"event{'s' * (first.positives != 1)} that give its AUC, so that figure is optimistic."
    )
    if held_out is not None:
        caution += f" Picking on the other events and judging on each in turn gives {held_out:.2f}."
    if chance is not None:
        caution += (
            f" With the events at wrong times, the best would still reach about {chance:.2f}."
        )
    return BestDetector(
        name=first.name,
        auc=first.auc,
        tied=[each.result.name for each in ranked[1:] if each.result.auc == first.auc],
        held_out_auc=held_out,
        chance_auc=chance,
        caution=caution if len(ranked) > 1 else None,
    )

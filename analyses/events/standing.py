"""What is kept of each detector's trial, and who wins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uoms.analyses.events.optimism import chance_auc, held_out_auc
from uoms.analyses.events.result import Best, Counts, Curve, Judged
from uoms.analyses.events.roc import Roc
from uoms.analyses.events.trial import Trial
from uoms.detectors.arrays import Flags, Floats, Scores


def _curve(roc: Roc) -> Curve:
    cuts, fpr, tpr = (each.tolist() for each in roc.corners())
    return Curve(thresholds=[*cuts[:-1], None][: len(cuts)], fpr=fpr, tpr=tpr)


@dataclass(frozen=True)
class Standing:
    judged: Judged
    surface: list[Curve]
    counts: list[Counts]
    placements: Floats
    """For each event; NaN if its positive window is empty."""
    ends: Floats
    scores: Scores
    positive: Flags
    """These three are of its windows at the leading length."""

    @property
    def beats(self) -> list[float | None]:
        return [None if np.isnan(each) else each for each in self.placements.tolist()]

    @classmethod
    def of(cls, name: str, trial: Trial, label_free_rank: int | None) -> "Standing":
        aucs: dict[str, list[float | None]] = {}
        surface, counts = [], []
        for length in trial.plan.lengths:
            windows = trial.windows(length)
            scores = trial.window_scores(windows)
            rocs = {how: Roc.of(own, windows.positive) for how, own in scores.items()}
            for how, roc in rocs.items():
                aucs.setdefault(how, []).append(roc.auc)
            roc = rocs[leading := next(iter(rocs))]
            surface.append(_curve(roc))
            counts.append(Counts(positives=len(roc.positives), negatives=len(roc.negatives)))
            if length == trial.plan.window:
                main = windows, scores[leading], roc, surface[-1], counts[-1]
        windows, own, roc, curve, count = main
        placements = np.full(len(windows.events), np.nan)
        if roc.exists:
            placements[windows.event[windows.positive]] = roc.placements
        judged = Judged(
            **count.model_dump(),
            rank=None,
            name=name,
            auc=roc.auc,
            label_free_rank=label_free_rank,
            aucs=aucs,
            roc=curve,
            thresholds=trial.at_thresholds(windows, own),
            samples=trial.samples,
        )
        return cls(judged, surface, counts, placements, windows.ends, own, windows.positive)


def put_in_order(standings: Sequence[Standing]) -> list[Standing]:
    """By AUC. Few events leave many ties, which go to the better mean over all the lengths."""

    def merit(standing: Standing) -> tuple[float, float]:
        auc, along = standing.judged.auc, next(iter(standing.judged.aucs.values()))
        known = [each for each in along if each is not None]
        return -1 if auc is None else auc, sum(known) / max(1, len(known))

    ordered = sorted(standings, key=merit, reverse=True)
    aucs = [each.judged.auc for each in ordered]
    for each in ordered:
        each.judged.rank = None if each.judged.auc is None else aucs.index(each.judged.auc) + 1
    return ordered


def find_best(ordered: Sequence[Standing]) -> Best | None:
    rivals, first = [each for each in ordered if each.judged.auc is not None], ordered[0].judged
    if first.auc is None:
        return None
    every = np.unique(np.concatenate([each.ends for each in rivals]))
    positive = np.isin(every, np.concatenate([each.ends[each.positive] for each in rivals]))
    chance = chance_auc([(np.searchsorted(every, r.ends), r.scores) for r in rivals], positive)
    held_out = held_out_auc(np.array([each.placements for each in rivals]))
    caution = (
        f"The winner was picked among {len(rivals):,} on the same {first.positives:,} "
        f"event{'s' * (first.positives != 1)} that give its AUC, so that figure is optimistic."
    )
    if held_out is not None:
        caution += f" Picking on the other events and judging on each in turn gives {held_out:.2f}."
    if chance is not None:
        caution += (
            f" With the events at wrong times, the best would still reach about {chance:.2f}."
        )
    return Best(
        name=first.name,
        auc=first.auc,
        tied=[each.judged.name for each in rivals[1:] if each.judged.auc == first.auc],
        held_out_auc=held_out,
        chance_auc=chance,
        caution=caution if len(rivals) > 1 else None,
    )

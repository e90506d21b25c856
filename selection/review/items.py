"""The items of a review: a table's rows, or a series cut into short spans."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Flags, Floats, Indices, Rows
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.base.windows import rows_in
from uoms.detectors.model.manifest import STANDARD_FINDING
from uoms.detectors.neighbours.search import SearchCache
from uoms.detectors.preprocessing.series import Series
from uoms.selection.auto.roles import blend_weights
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.review.posterior import GaussianProcess, Posterior
from uoms.selection.workspace.folder import Workspace
from uoms.selection.workspace.records import LabelFreeChoice
from uoms.table_io.timeline.period import cycle_of

MAX_LEARNED = 256
"""If more items than this have a verdict, a sample stands for them."""

_PER_SPAN = 6
_FINDING_HEIGHT = 1.3
"""In standard scores. A finding of context then starts at a little over even odds."""
_BACKGROUND, _BACKGROUND_COUNT = 24, 0.15


class Spans(NamedTuple):
    """Positions in the prepared series. The last belongs to its span."""

    firsts: Indices
    lasts: Indices

    def take(self, which: Indices) -> "Spans":
        return Spans(self.firsts[which], self.lasts[which])

    def means(self, values: Floats, positions: Indices) -> Floats:
        """Average over each span the values whose last axis follows the sorted `positions`."""
        firsts, lengths = np.searchsorted(positions, self.firsts), self.lasts - self.firsts + 1
        taken, starts = positions_in(firsts, firsts + lengths), lengths.cumsum() - lengths
        return np.asarray(np.add.reduceat(values[..., taken], starts, axis=-1) / lengths)

    def positions(self) -> Indices:
        return np.unique(positions_in(self.firsts, self.lasts + 1))


def cut(
    series: Series, positions: Indices, length: int, kinds: Floats | None = None
) -> tuple[Spans, Indices]:
    """Cut runs of sorted positions into spans of up to `length`; also give each span's run.

    A run also ends where `kinds` changes.
    """
    opens = series.starts[positions] | (np.diff(positions, prepend=-2) != 1)
    if kinds is not None:
        opens |= np.diff(kinds, prepend=np.inf) != 0
    runs = opens.cumsum() - 1
    firsts = np.flatnonzero((np.arange(len(positions)) - np.flatnonzero(opens)[runs]) % length == 0)
    lasts = np.append(firsts, len(positions))[1:] - 1
    return Spans(positions[firsts], positions[lasts]), runs[firsts]


class ReviewItems:
    """The compared rows as items, then the items with a verdict; and the posterior over them."""

    def __init__(
        self,
        workspace: Workspace,
        known: KnownLabels,
        scored: CandidateScores,
        choice: LabelFreeChoice,
    ) -> None:
        self._workspace, self.known, self.scored = workspace, known, scored
        self._series = known.prepared.series
        self._rng = np.random.default_rng(known.request.options.seed)
        self.length = self._usual_length()
        lines = workspace.compared_lines.read()
        positions = np.where(lines < 0, -1, known.position_of[lines])
        usable = np.argsort(positions)[np.sum(positions < 0) :]
        self._compared, self._compared_scores = positions[usable], scored.standard_scores[:, usable]
        sample = cut(self._series, self._compared, self.length)[0]
        answered, answers, counts = self._answered()
        self.sampled, self.verdicts = len(sample.firsts), len(answered.firsts)
        self.spans = Spans(*map(np.append, sample, answered))
        scores = sample.means(self._compared_scores, self._compared)
        if self.verdicts:
            positions = answered.positions()
            scores = np.hstack([scores, answered.means(self._score(positions), positions)])
        process = GaussianProcess(scores, self._rows(), self.sampled, self._blend(choice))
        self.has_verdict: Flags = self.touching(~np.isnan(known.by_position))
        """For each item, whether any of its rows has a verdict."""
        quiet, quiet_count = self._background(process, float(counts @ np.where(answers, 1, -1)))
        self.posterior = Posterior(
            process,
            np.append(self.sampled + np.arange(self.verdicts), quiet),
            np.append(answers, np.zeros(len(quiet), dtype=np.bool_)),
            np.append(counts, np.full(len(quiet), quiet_count)),
        )

    def _blend(self, choice: LabelFreeChoice) -> dict[int, float]:
        """Give the weights of the standard scores from which the log-odds start."""
        names, members = self.scored.names, choice.recipe.members
        if context := [each for each in members if each.reads_context]:
            lift = context[0].weight * STANDARD_FINDING
            return {
                names.index(each.name): _FINDING_HEIGHT * each.weight / lift for each in members
            }
        leaders = [self.scored.candidates[names.index(name)] for name in choice.blend]
        weights = blend_weights(leaders, one_sensor=self.known.request.data_kind == "sensor")
        return {
            names.index(n): w / sum(weights) for n, w in zip(choice.blend, weights, strict=True)
        }

    def _usual_length(self) -> int:
        if (series := self.known.request.profile.series) is None:
            return 1
        short = rows_in("short", cycle_of(series.step, series.period))
        return max(1, min(max(4, short // 2), self._series.usual_stretch // 4))

    def touching(self, marked: Flags) -> Flags:
        """Tell for each item whether any of its positions is marked."""
        before = np.append(0, marked.cumsum())
        return np.asarray(before[self.spans.lasts + 1] > before[self.spans.firsts])

    def _answered(self) -> tuple[Spans, Flags, Floats]:
        """Return the labelled spans, their answers and counts. A long run gives only a few."""
        labels = self.known.by_position
        positions = np.flatnonzero(~np.isnan(labels))
        spans, runs = cut(self._series, positions, self.length, labels[positions])
        sizes, place = np.bincount(runs)[runs], np.arange(len(runs)) - np.searchsorted(runs, runs)
        kept = np.flatnonzero((place * _PER_SPAN + sizes // 2) % sizes < _PER_SPAN)
        anomalous = labels[spans.firsts[kept]] == 1
        rarer, commoner = sorted((kept[anomalous], kept[~anomalous]), key=len)
        room = min(len(rarer), MAX_LEARNED // 2)
        parts = [(rarer, room), (commoner, min(len(commoner), MAX_LEARNED - room))]
        spans = spans.take(np.concatenate([self._rng.permutation(p)[:n] for p, n in parts]))
        counts = np.concatenate([np.full(n, len(p) / max(n, 1)) for p, n in parts])
        return spans, labels[spans.firsts] == 1, counts

    def _background(self, process: GaussianProcess, surplus: float) -> tuple[Indices, float]:
        """Take some items that score low for normal: faintly, unless most verdicts name anomalies.

        Shown nothing but anomalies, the posterior would otherwise take every row for one.
        """
        low = np.argsort(process.blended[: self.sampled], kind="stable")[: self.sampled // 2]
        low = np.random.default_rng(0).permutation(low)
        quiet = low[~self.has_verdict[low]][: _BACKGROUND if self.verdicts else 0]
        return quiet, max(_BACKGROUND_COUNT, surplus / _BACKGROUND)

    def _score(self, positions: Indices) -> Floats:
        """Give every candidate's standard scores there; only rows not compared are scored."""
        places = np.searchsorted(self._compared, positions).clip(max=len(self._compared) - 1)
        scores, new = self._compared_scores[:, places], self._compared[places] != positions
        if new.any():
            wanted, searches = positions[new], SearchCache()
            found = np.full((len(scores), len(wanted)), np.nan)
            for index, candidate in enumerate(self.scored.candidates):
                detector = self._workspace.detector(candidate)
                read = detector.rows_read(self._series, wanted)
                with suppress(UnsuitableError):
                    every = detector.score(self._series.take(read), searches)
                    found[index] = every[np.searchsorted(read, wanted)]
            scores[:, new] = self.scored.standardise(found)
        return scores

    def _rows(self) -> Rows:
        """An item's row is the mean of the window that a reviewed model reads for its middle."""
        series, middles = self._series, (self.spans.firsts + self.spans.lasts) // 2
        ahead = 0 if self.known.request.options.causal else (self.length - 1) // 2
        lasts = middles + np.minimum(ahead, series.after[middles])
        windows = Spans(lasts - np.minimum(self.length - 1, series.before[lasts]), lasts)
        return np.ascontiguousarray(windows.means(series.rows.T, np.arange(len(series))).T)

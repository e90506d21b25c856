"""The items of a review: a table's rows, or a series cut into short spans."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from uoms.core.ranges import positions_in
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.detectors.base.detector import UnsuitableError
from uoms.detectors.base.windows import rows_in
from uoms.detectors.neighbours.search import Searches
from uoms.detectors.preprocessing.series import Series
from uoms.selection.ranking.candidate_scores import CandidateScores
from uoms.selection.review.known_labels import KnownLabels
from uoms.selection.review.posterior import Items, Posterior, Space
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.timeline.period import cycle_of

MAX_LEARNED = 256
"""Of more items with a verdict than this, a sample stands for all."""

_PER_SPAN = 6
_BACKGROUND, _BACKGROUND_TRUST = 24, 0.15


@dataclass(frozen=True)
class Spans:
    """Positions in the prepared series. The last belongs to its span."""

    firsts: Indices
    lasts: Indices

    def __len__(self) -> int:
        return len(self.firsts)

    def take(self, which: Indices) -> "Spans":
        return Spans(self.firsts[which], self.lasts[which])

    def means(self, values: Floats, positions: Indices) -> Floats:
        """Over each span, of values whose last axis follows the sorted `positions`."""
        firsts, lengths = np.searchsorted(positions, self.firsts), self.lasts - self.firsts + 1
        taken, starts = positions_in(firsts, firsts + lengths), lengths.cumsum() - lengths
        return np.asarray(np.add.reduceat(values[..., taken], starts, axis=-1) / lengths)

    def positions(self) -> Indices:
        return np.unique(positions_in(self.firsts, self.lasts + 1))


def cut(
    series: Series, positions: Indices, length: int, kinds: Floats | None = None
) -> tuple[Spans, Indices]:
    """Runs of sorted positions, in pieces of up to `length`; and the run that each is from.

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
    """The seen rows as items, then the items with a verdict; and the belief that those give."""

    def __init__(
        self, workspace: Workspace, sheet: KnownLabels, evidence: CandidateScores, blend: list[str]
    ) -> None:
        self._workspace, self._sheet, self._evidence = workspace, sheet, evidence
        self._series = sheet.prepared.series
        self._rng = np.random.default_rng(sheet.request.options.seed)
        self.length = self._usual_length()
        lines = workspace.seen_lines.read()
        positions = np.where(lines < 0, -1, sheet.position_of[lines])
        usable = np.argsort(positions)[np.sum(positions < 0) :]
        self._seen, self._seen_scores = positions[usable], evidence.seen[:, usable]
        sample = cut(self._series, self._seen, self.length)[0]
        known, answers, trust = self._known()
        self.sampled = len(sample)
        self.spans = Spans(
            np.append(sample.firsts, known.firsts), np.append(sample.lasts, known.lasts)
        )
        items = self._items(sample, self._seen_scores, self._seen)
        if len(known):
            items = items.joined(self._items(known, *self._score(known.positions())))
        space = Space(items, self.sampled, list(map(evidence.names.index, blend)))
        self.has_verdict: Flags = self.touching(~np.isnan(sheet.by_position))
        """For each item, whether any of its rows has one."""
        self.verdicts = len(known)
        quiet, quiet_trust = self._background(space, float(trust @ np.where(answers, 1, -1)))
        self.belief = Posterior(
            space,
            np.append(self.sampled + np.arange(len(known)), quiet),
            np.append(answers, np.zeros(len(quiet), dtype=np.bool_)),
            np.append(trust, np.full(len(quiet), quiet_trust)),
        )

    def _usual_length(self) -> int:
        if (series := self._sheet.request.profile.series) is None:
            return 1
        short = rows_in("short", cycle_of(series.step, series.period))
        return max(1, min(max(4, short // 2), self._series.usual_stretch // 4))

    def touching(self, marked: Flags) -> Flags:
        """For each item, whether any of its positions is marked."""
        before = np.append(0, marked.cumsum())
        return np.asarray(before[self.spans.lasts + 1] > before[self.spans.firsts])

    def _known(self) -> tuple[Spans, Flags, Floats]:
        """A long span counts as a few pieces of it. With each piece's answer, and its trust."""
        labels = self._sheet.by_position
        positions = np.flatnonzero(~np.isnan(labels))
        spans, runs = cut(self._series, positions, self.length, labels[positions])
        sizes, place = np.bincount(runs)[runs], np.arange(len(runs)) - np.searchsorted(runs, runs)
        kept = np.flatnonzero((place * _PER_SPAN + sizes // 2) % sizes < _PER_SPAN)
        anomalous = labels[spans.firsts[kept]] == 1
        rarer, commoner = sorted((kept[anomalous], kept[~anomalous]), key=len)
        room = min(len(rarer), MAX_LEARNED // 2)
        parts = [(rarer, room), (commoner, min(len(commoner), MAX_LEARNED - room))]
        spans = spans.take(np.concatenate([self._rng.permutation(p)[:n] for p, n in parts]))
        trust = np.concatenate([np.full(n, len(p) / max(n, 1)) for p, n in parts])
        return spans, labels[spans.firsts] == 1, trust

    def _background(self, space: Space, surplus: float) -> tuple[Indices, float]:
        """Items that score low, taken for normal: faintly, unless most verdicts name anomalies.

        Shown nothing but anomalies, the belief would otherwise take every row for one.
        """
        low = np.argsort(space.blended[: self.sampled], kind="stable")[: self.sampled // 2]
        low = np.random.default_rng(0).permutation(low)
        quiet = low[~self.has_verdict[low]][: _BACKGROUND if self.verdicts else 0]
        return quiet, max(_BACKGROUND_TRUST, surplus / _BACKGROUND)

    def _score(self, positions: Indices) -> tuple[Floats, Indices]:
        """Every candidate's standard scores there: looked up for seen rows, else worked out."""
        places = np.searchsorted(self._seen, positions).clip(max=len(self._seen) - 1)
        scores, new = self._seen_scores[:, places], self._seen[places] != positions
        if new.any():
            wanted, searches = positions[new], Searches()
            found = np.full((len(scores), len(wanted)), np.nan)
            for index, candidate in enumerate(self._evidence.candidates):
                detector = self._workspace.detector(candidate)
                read = detector.rows_read(self._series, wanted)
                with suppress(UnsuitableError):
                    every = detector.score(self._series.take(read), searches)
                    found[index] = every[np.searchsorted(read, wanted)]
            scores[:, new] = self._evidence.standardise(found)
        return scores, positions

    def _items(self, spans: Spans, scores: Floats, positions: Indices) -> Items:
        """An item's row is the mean of the window that `Likeness` would read for its middle."""
        series, middles = self._series, (spans.firsts + spans.lasts) // 2
        ahead = 0 if self._sheet.request.options.causal else (self.length - 1) // 2
        lasts = middles + np.minimum(ahead, series.after[middles])
        windows = Spans(lasts - np.minimum(self.length - 1, series.before[lasts]), lasts)
        rows = windows.means(series.rows.T, np.arange(len(series))).T
        return Items(spans.means(scores, positions), np.ascontiguousarray(rows))

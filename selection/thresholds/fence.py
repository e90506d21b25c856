"""The default threshold of a table: what stands out from the scores' own body and tail.

It reads quantiles alone, which a few more odd rows hardly move. The constants were chosen on the
open families of the corpus, and on noise.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from uoms.detectors.arrays import TINY, Scores
from uoms.detectors.families.context.base import FINDING
from uoms.detectors.families.stacker.detector import USUAL_SPREAD, PretrainedStacker
from uoms.detectors.model.manifest import ModelMember

_FAR = 7
"""In spreads above the median. An exponential tail has 0.4% of its rows beyond."""
_TAIL_SHARE, _BEYOND_TAIL = 0.02, 1.5
"""A longer tail, as of skewed columns, pushes the fence out with it."""
_GROUP_HEIGHT, _GAP_WIDTH, _GAP_FILL = 5, 3, 0.3
_LEAST_GROUP = 5
_HIGHEST_LOG = 200


def is_stacker(members: Sequence[ModelMember]) -> bool:
    return [member.family for member in members] == [PretrainedStacker.family]


class TableScores(NamedTuple):
    """A model's scores of a table. Their `spread` is from the median to the upper quartile."""

    ordered: Scores
    median: float
    spread: float
    blended: bool
    """A blend's scores are on a scale of logs, which is undone here."""

    @classmethod
    def of(cls, scores: Scores, members: Sequence[ModelMember]) -> Self:
        context = [member for member in members if member.reads_context]
        if blended := not context and any(member.standard for member in members):
            scores = np.sinh(scores.clip(-_HIGHEST_LOG, _HIGHEST_LOG))
        median, quartile = np.quantile(scores, [0.5, 0.75])
        # Where most rows are the same, the two quantiles are too.
        least = max(scores.std() / 10, TINY * abs(median), TINY**2)
        least = USUAL_SPREAD if is_stacker(members) else least
        if context:
            least = float(context[0].contribution(np.array(FINDING))) / _FAR
        return cls(np.sort(scores), median, max(quartile - median, least), blended)

    def fence(self, caution: float = 1) -> float:
        """Give the score far beyond the others, or the gap under a group that stands apart.

        `caution` multiplies how far is far.
        """
        count = len(self.ordered)
        tail = min(max(_LEAST_GROUP, round(_TAIL_SHARE * count)), count // 2)
        reach = _BEYOND_TAIL * (self.ordered[-1 - tail] - self.median)
        far = self.median + caution * max(_FAR * self.spread, reach)
        return self._as_score(min(far, self._gap(_LEAST_GROUP, far)))

    def apart(self) -> float:
        """Give the score above which rows stand apart from the rest, be it only one."""
        return self._as_score(self._gap(1, np.inf))

    def separation(self) -> float:
        """Give the mean height of the top 2% of the scores, in spreads above the median."""
        top = self.ordered[-max(1, round(_TAIL_SHARE * len(self.ordered))) :]
        return float((top.mean() - self.median) / self.spread)

    def _as_score(self, value: float) -> float:
        return float(np.arcsinh(value) if self.blended else value)

    def _gap(self, least_group: int, highest: float) -> float:
        """Find the emptiest band that holds far fewer rows than lie above it, or give infinity."""
        ordered, lowest = self.ordered, self.median + _GROUP_HEIGHT * self.spread
        tops = ordered[(ordered > lowest) & (ordered <= highest)]
        firsts = np.searchsorted(ordered, tops)
        within = firsts - np.searchsorted(ordered, tops - _GAP_WIDTH * self.spread)
        fills = (within + _GAP_FILL * least_group) / (len(ordered) - firsts)
        if fills.min(initial=np.inf) > _GAP_FILL:
            return np.inf
        first = firsts[fills.argmin()]
        return float(ordered[first - 1] + ordered[first]) / 2

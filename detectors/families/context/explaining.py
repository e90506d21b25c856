"""Which of a row's cells its surprising terms point to, and the reason to give for each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.base.reason import Reason
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.wording import RowWords

_NOTABLE = 4.0
"""A term that is less surprised than this is content with the row."""
_AS_CONTEXT, _WHEN_CONTENT, _OF_ITS_OWN = 0.8, 0.5, 0.3
_FOR_THE_FIRST, _FOR_ANOTHER = -3.0, -1.0
"""How near to chance a term must come to give the first reason, and to add one."""


class Finding(NamedTuple):
    """One term's surprise at one row."""

    detector: ContextDetector[Any]
    term: Term
    surprise: float

    @property
    def beyond_chance(self) -> float:
        return self.surprise - self.detector.by_chance

    @property
    def columns(self) -> frozenset[int]:
        return frozenset(self.term.target.columns + self.term.context)

    def merit(self, place: int) -> float:
        """Tell how good a reason it gives for one of its suspects."""
        plain = self.term.precedence + (place in self.term.target.columns)
        return self.surprise + plain * (self.surprise > 2 * _NOTABLE)


def findings(detectors: Sequence[ContextDetector[Any]], cells: Floats) -> Iterator[list[Finding]]:
    """Give each row's findings, one for every term."""
    terms = [(detector, term) for detector in detectors for term in detector.terms]
    for surprises in np.vstack([detector.surprises(cells) for detector in detectors]).T.tolist():
        yield [Finding(*pair, own) for pair, own in zip(terms, surprises, strict=True)]


def _suspects(found: list[Finding]) -> list[int]:
    """List the columns that surprising terms point to, the likeliest mistake first.

    One wrong cell breaks many terms, so the column that they share is the suspect, unless other
    terms are content with it. Terms of the same columns say the same, and count once.
    """
    alike: dict[frozenset[int], list[Finding]] = defaultdict(list)
    for each in found:
        alike[each.columns].append(each)
    weights, own = defaultdict[int, float](float), defaultdict[int, float](float)
    for columns, terms in alike.items():
        evidence = max(each.surprise for each in terms) - _NOTABLE
        for place in columns:
            judging = [each for each in terms if place in each.term.suspects]
            if evidence <= 0:
                weights[place] -= _WHEN_CONTENT * (len(columns) > 1)
                own[place] = max([own[place], *(each.surprise for each in judging)])
            elif judging:
                weights[place] += evidence + max(e.merit(place) - e.surprise for e in judging)
            else:
                weights[place] += _AS_CONTEXT * evidence
    least = min(_FOR_THE_FIRST, max((each.beyond_chance for each in found), default=0))
    strong = (each for each in found if each.beyond_chance >= least and each.surprise > 0)
    places = dict.fromkeys(place for each in strong for place in each.term.suspects)
    return sorted(places, key=lambda place: -weights[place] - _OF_ITS_OWN * own[place])


def reasons(found: list[Finding], cells: Floats, words: RowWords) -> Iterator[tuple[Reason, float]]:
    """Give a reason for each suspect, and its surprise. `cells` are those of the one row.

    A term that reads a column which has been named already adds nothing.
    """
    named: set[int] = set()
    for place in _suspects(found):
        fresh = [
            each
            for each in found
            if place in each.term.suspects
            and named.isdisjoint(each.columns)
            and (not named or each.beyond_chance > _FOR_ANOTHER)
        ]
        if fresh:
            best = max(fresh, key=lambda each: each.merit(place))
            named.add(place)
            yield best.term.reason(best.detector.batch(cells[None]), words, place), best.surprise

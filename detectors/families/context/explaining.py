"""Which of a row's cells its surprising terms point to, and the reason to give for each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from uoms.detectors.arrays import Floats
from uoms.detectors.base.reason import Reason
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.wording import RowWords

_NOTABLE = 4.0
_AS_CONTEXT, _WHEN_CONTENT, _OF_ITS_OWN = 0.8, 0.5, 0.3
_CLOSE_TO_THE_TOP = 5.0
_WORTH_ADDING = -1.0


class Finding(NamedTuple):
    """One term's surprise at one row."""

    detector: ContextDetector[Any]
    term: Term
    surprise: float

    @property
    def beyond_chance(self) -> float:
        return self.surprise - self.detector.by_chance


def findings(detectors: Sequence[ContextDetector[Any]], cells: Floats) -> Iterator[list[Finding]]:
    """Give each row's findings, one for every term."""
    terms = [(detector, term) for detector in detectors for term in detector.terms]
    for surprises in np.vstack([detector.surprises(cells) for detector in detectors]).T.tolist():
        yield [Finding(*pair, own) for pair, own in zip(terms, surprises, strict=True)]


def blame(found: list[Finding]) -> dict[int, float]:
    """Weigh the columns that a surprising term judges, the likeliest mistake first.

    One wrong cell breaks many terms, so the column that they have in common is the suspect, unless
    other terms are content with it. Terms of the same columns say the same, and count once.
    """
    strongest: dict[frozenset[int], list[Finding]] = {}
    for each in found:
        strongest.setdefault(frozenset(each.term.target.columns + each.term.context), []).append(
            each
        )
    weights, own = dict[int, float](), dict[int, float]()
    for columns, alike in strongest.items():
        evidence = max(each.surprise for each in alike) - _NOTABLE
        for place in columns:
            judging = [each for each in alike if place in each.term.target.columns]
            if evidence > 0:
                ahead = max((each.term.precedence for each in judging), default=0)
                gain = evidence + ahead if judging else _AS_CONTEXT * evidence
            else:
                gain = -_WHEN_CONTENT * (len(columns) > 1)
                own[place] = max([own.get(place, 0), *(each.surprise for each in judging)])
            weights[place] = weights.get(place, 0) + gain
    top = max(each.beyond_chance for each in found)
    judged = {
        place: weights[place] + _OF_ITS_OWN * own.get(place, 0)
        for each in found
        if each.beyond_chance >= min(top, max(top - 2 * _CLOSE_TO_THE_TOP, _WORTH_ADDING - 2))
        and each.surprise > 0
        for place in each.term.target.columns
    }
    return dict(sorted(judged.items(), key=lambda pair: -pair[1]))


def reasons(found: list[Finding], cells: Floats, words: RowWords) -> Iterator[tuple[Reason, float]]:
    """Give a reason for each blamed column, and its surprise. `cells` are those of the one row.

    A term that reads a column which has been named already adds nothing.
    """
    named: set[int] = set()
    for place in blame(found):
        fresh = [
            each
            for each in found
            if place in each.term.target.columns
            and named.isdisjoint(each.term.target.columns + each.term.context)
            and (not named or each.beyond_chance > _WORTH_ADDING)
        ]
        if fresh:
            best = max(
                fresh,
                key=lambda each: (
                    each.surprise + each.term.precedence * (each.surprise > 2 * _NOTABLE)
                ),
            )
            named.add(place)
            yield best.term.reason(best.detector.batch(cells[None]), words, place), best.surprise

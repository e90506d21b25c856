"""Numbers that are odd for their group."""

from collections.abc import Iterable, Sequence

from uoms.detectors.families.context.base import ContextDetector, ContextParams
from uoms.detectors.families.context.group_search import group_terms
from uoms.detectors.families.context.regression import Regression
from uoms.detectors.families.context.terms import Term
from uoms.detectors.families.context.training import Training
from uoms.detectors.preprocessing.cells import CellColumn


class PeerGroups(ContextDetector[ContextParams]):
    """Compares each number with those of the row's group, such as its vendor or its department.

    It is named after the peer group analysis of Bolton and Hand (2001), who follow accounts over
    time. Here the groups are a table's categories, and small ones lean on the whole table.
    Departures from PyOD: none, since it has no such detector.
    """

    family = "PeerGroups"
    term_types = (Regression,)

    @classmethod
    def applies_to(cls, columns: Sequence[CellColumn]) -> bool:
        return any(column.kind == "number" for column in columns) and len(columns) > 1

    def _find_terms(self, training: Training) -> Iterable[Term]:
        for number in training.numbers:
            yield from group_terms(training, number)

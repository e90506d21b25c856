"""Candidates grouped into units of work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from uoms.detectors.arrays import blocks
from uoms.detectors.base.detector import Cost
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.registry import Family, find_family

_TOGETHER: dict[Cost, int] = {"low": 8, "medium": 3, "high": 1}
"""Alone in a unit, a quick candidate would spend longer being sent out than being fitted."""


@dataclass(frozen=True)
class Unit:
    """One candidate, or several that share work or are quick."""

    candidates: tuple[Candidate, ...]

    @property
    def names(self) -> list[str]:
        return [candidate.name for candidate in self.candidates]

    @property
    def name(self) -> str:
        return self.candidates[0].shares or self.candidates[0].name

    @property
    def neural(self) -> bool:
        return self.candidates[0].needs.neural

    @property
    def cost(self) -> tuple[bool, bool, int]:
        """A library counts for much, since the process may have yet to import it."""
        family = self._family
        heavy = bool(self.candidates[0].libraries or self.candidates[0].shares)
        return self.neural, heavy, get_args(Cost).index(family.needs.cost)

    @property
    def _family(self) -> Family:
        return find_family(self.candidates[0].family)


def plan_units(candidates: Sequence[Candidate], *, hurried: bool = False) -> list[Unit]:
    """Costly units first, so that no worker ends alone.

    If `hurried`, the first candidate of each family goes before the second of any, the cheap ones
    first. The same order then follows for the networks, which must wait for torch.
    """
    turns, seen = {}, Counter[str]()
    for candidate in candidates:
        turns[candidate.name] = seen[candidate.family]
        seen[candidate.family] += 1
    kinds: dict[object, list[Candidate]] = {}
    for candidate in sorted(candidates, key=lambda each: hurried and turns[each.name]):
        family, later = find_family(candidate.family), hurried and turns[candidate.name] > 0
        kind = candidate.shares or (family.needs.cost, bool(family.library), later)
        kinds.setdefault(kind, []).append(candidate)
    units = []
    for members in kinds.values():
        family = find_family(members[0].family)
        size = len(members) if members[0].shares else _TOGETHER[family.needs.cost]
        units += [Unit(tuple(members[part])) for part in blocks(len(members), 1, size)]
    if hurried:
        return sorted(units, key=lambda unit: (unit.neural, turns[unit.names[0]] > 0, unit.cost))
    return sorted(units, key=lambda unit: (unit.cost, len(unit.candidates)), reverse=True)

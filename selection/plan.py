"""Candidates grouped into units of work."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from detectors.candidate import Candidate
from detectors.contract import Cost, Needs
from detectors.registry import find_family

_TOGETHER = 6
"""Of one family's quick candidates. Alone, each would spend longer being sent out than fitted."""


@dataclass(frozen=True)
class Unit:
    """One candidate, or several that share work or are quick."""

    candidates: tuple[Candidate, ...]

    @property
    def names(self) -> list[str]:
        return [candidate.name for candidate in self.candidates]

    @property
    def name(self) -> str:
        first = self.candidates[0]
        return find_family(first.family).shares or first.name

    @property
    def neural(self) -> bool:
        return self._needs.neural

    @property
    def cost(self) -> tuple[bool, int]:
        return self.neural, get_args(Cost).index(self._needs.cost)

    @property
    def _needs(self) -> Needs:
        return find_family(self.candidates[0].family).needs


def plan_units(candidates: Sequence[Candidate], *, hurried: bool = False) -> list[Unit]:
    """Costly units first, so that no worker ends alone.

    If `hurried`, the first candidate of each family goes before the second of any, the cheap ones
    first. The same order then follows for the networks, which must wait for torch.
    """
    turns, seen = {}, Counter[str]()
    for candidate in candidates:
        turns[candidate.name] = seen[candidate.family]
        seen[candidate.family] += 1
    groups: dict[object, list[Candidate]] = {}
    for candidate in sorted(candidates, key=lambda each: hurried and turns[each.name]):
        family, turn = find_family(candidate.family), turns[candidate.name]
        quick = (family, hurried and turn > 0, turn // _TOGETHER)
        key = family.shares or (candidate.name if family.needs.cost == "high" else quick)
        groups.setdefault(key, []).append(candidate)
    units = [Unit(tuple(members)) for members in groups.values()]
    if not hurried:
        return sorted(units, key=lambda unit: (unit.cost, len(unit.candidates)), reverse=True)
    return sorted(units, key=lambda unit: (unit.neural, turns[unit.names[0]] > 0, unit.cost))

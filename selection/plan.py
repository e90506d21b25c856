"""Candidates grouped into units of work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

from detectors.candidate import Candidate
from detectors.contract import Cost
from detectors.registry import find_family

FITTING_SHARE = 0.8
"""Of a time budget; the rest is left for ranking and export."""


def over_budget(seconds: float) -> str:
    return f"not finished within the budget of {seconds:g} s"


@dataclass(frozen=True)
class Unit:
    """One candidate, or several that share work."""

    name: str
    candidates: tuple[Candidate, ...]

    @property
    def neural(self) -> bool:
        return find_family(self.candidates[0].family).needs.neural

    @property
    def cost(self) -> tuple[bool, int, int]:
        needs = find_family(self.candidates[0].family).needs
        return self.neural, get_args(Cost).index(needs.cost), len(self.candidates)


def plan_units(candidates: Sequence[Candidate], *, hurried: bool = False) -> list[Unit]:
    """Costly units first, so that no worker ends alone; if `hurried`, the cheap ones first."""
    groups: dict[str, list[Candidate]] = {}
    for candidate in candidates:
        shares = find_family(candidate.family).shares
        groups.setdefault(shares or candidate.name, []).append(candidate)
    units = [Unit(name, tuple(members)) for name, members in groups.items()]
    return sorted(units, key=lambda unit: unit.cost, reverse=not hurried)

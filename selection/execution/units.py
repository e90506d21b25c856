"""Groups candidates into units of work: one candidate, or several that share work or are quick."""

from collections import Counter
from collections.abc import Sequence
from typing import get_args

from uoms.detectors.arrays import blocks
from uoms.detectors.base.detector import Cost
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.registry import find_family
from uoms.detectors.families.neural import TORCH_MODULE
from uoms.selection.auto.roles import STACKER
from uoms.selection.workspace.step import Step

_UNIT_SIZES: dict[Cost, int] = {"low": 8, "medium": 3, "high": 1}
"""Alone in a unit, a quick candidate would spend longer being sent out than being fitted."""


def plan_units(
    candidates: Sequence[Candidate], *, has_budget: bool = False, gpu: bool = True
) -> list[Step]:
    """Return a `fit` step for each unit, the costly ones first, so that no worker ends alone.
    The stacker leads: it scores many rows cheaply, but takes a third of a small selection's time.

    Under a budget, the first candidate of each family goes before the second of any, the cheap
    ones first. The same order then follows for the networks. `gpu` says whether they may train on
    one: without it, only some need torch.
    """
    rounds, seen = {}, Counter[str]()
    for candidate in candidates:
        rounds[candidate.name] = seen[candidate.family] if has_budget else 0
        seen[candidate.family] += 1
    kinds: dict[object, list[Candidate]] = {}
    for candidate in sorted(candidates, key=lambda each: rounds[each.name]):
        family, later = find_family(candidate.family), rounds[candidate.name] > 0
        kind = candidate.search_group or (
            family.needs.cost,
            bool(candidate.libraries),
            later,
            candidate.reads_context,
            candidate.name == STACKER,
        )
        kinds.setdefault(kind, []).append(candidate)
    units = []
    for members in kinds.values():
        family = find_family(members[0].family)
        size = len(members) if members[0].search_group else _UNIT_SIZES[family.needs.cost]
        units += [members[part] for part in blocks(len(members), 1, size)]
    if has_budget:
        units.sort(
            key=lambda u: (not _leads(u), u[0].needs.neural, rounds[u[0].name] > 0, _cost(u[0]))
        )
    else:
        units.sort(key=lambda u: (u[0].name == STACKER, _cost(u[0]), len(u)), reverse=True)
    return [_fit_step(unit, gpu) for unit in units]


def _leads(unit: list[Candidate]) -> bool:
    """Whether it holds what a table's model is made of, which a budget must reach first."""
    return any(each.reads_context or each.name == STACKER for each in unit)


def _cost(candidate: Candidate) -> tuple[bool, bool, int]:
    """Return a key to sort by. A library counts for much: the process may have yet to import it."""
    level = get_args(Cost).index(find_family(candidate.family).needs.cost)
    return candidate.needs.neural, bool(candidate.libraries or candidate.search_group), level


def _fit_step(unit: list[Candidate], gpu: bool) -> Step:
    first, names = unit[0], [candidate.name for candidate in unit]
    name = first.search_group or first.name
    neural = first.needs.neural and (gpu or TORCH_MODULE in first.libraries)
    return Step(kind="fit", name=name, candidates=names, neural=neural)

"""The catalogue of named candidates, and those that each preset holds."""

from collections.abc import Sequence
from typing import get_args

from uoms.detectors.catalogue.candidate import Candidate, Catalogue
from uoms.detectors.catalogue.registry import ENTRIES, FAMILIES, CandidatePool, Preset
from uoms.detectors.catalogue.series import SERIES_ENTRIES
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.preprocessing.cells import CellColumn, holds_records

PRESETS: tuple[Preset, ...] = get_args(Preset)
CATALOGUE = Catalogue()


def _smallest_presets(pool: CandidatePool) -> dict[str, Preset | None]:
    return {entry.name: entry.preset for entry in ENTRIES + SERIES_ENTRIES if entry.pool == pool}


def in_preset(
    preset: Preset, *, series: bool = False, causal: bool = False, auto: bool = False
) -> list[Candidate]:
    """List a preset's candidates. With `causal`, a twin stands in for each that looks ahead."""
    smallest, general = _smallest_presets("classic"), _smallest_presets("general")
    if series:
        smallest = dict.fromkeys(smallest, PRESETS[-1]) | _smallest_presets("series") | general
    elif auto:
        for_tables = {name: general[name] for name in general if not CATALOGUE[name].series_only}
        smallest = _smallest_presets("auto") | smallest | for_tables
    included = PRESETS[: PRESETS.index(preset) + 1]
    found = [CATALOGUE[name] for name, first in smallest.items() if first in included]
    return [CATALOGUE.get(f"{each.name}-causal", each) for each in found] if causal else found


CONTEXT = [CATALOGUE[name] for name in _smallest_presets("context")]


def for_context(columns: Sequence[CellColumn]) -> list[Candidate]:
    """List the detectors of context for a table. One of measurements gets only exact relations."""
    records = holds_records(columns)
    return [
        each
        for each in CONTEXT
        if each.params.get("exact", False) != records
        and issubclass(family := FAMILIES[each.family], ContextDetector)
        and family.applies_to(columns)
    ]

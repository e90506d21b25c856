"""The Python interface, which `uoms` re-exports."""

from uoms._library.groups import GroupedSelection
from uoms._library.model import Model, load
from uoms._library.running import select
from uoms._library.selection import Selection, reopen
from uoms.core.errors import InputError
from uoms.detectors.catalogue.plugins import Family

__all__ = [
    "Family",
    "GroupedSelection",
    "InputError",
    "Model",
    "Selection",
    "load",
    "reopen",
    "select",
]

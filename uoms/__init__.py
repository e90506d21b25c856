"""Unsupervised outlier model selection: rank anomaly detectors without labels, export the best.

    result = uoms.select("readings.csv")
    result.model.save("model.uoms")
    uoms.load("model.uoms").score(new_rows)

The names in `__all__` are the whole public interface.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uoms._client.client import Client
    from uoms._client.connection import ServiceError
    from uoms._client.selection import RemoteSelection
    from uoms._client.stream import RemoteStream
    from uoms._library.databases import Query, write_scores
    from uoms._library.diagnostics import Diagnostics, diagnose
    from uoms._library.estimator import OutlierSelector
    from uoms._library.evaluate import evaluate_events
    from uoms._library.events import EventEvaluation
    from uoms._library.groups import GroupedSelection
    from uoms._library.model import Model, load
    from uoms._library.patterns import PatternModel, Patterns, find_patterns, load_patterns
    from uoms._library.replay import Replay
    from uoms._library.runner import select
    from uoms._library.selection import Selection, reopen
    from uoms._library.stream import Stream, load_stream
    from uoms.core.errors import InputError
    from uoms.detectors.catalogue.plugins import Family

    __version__: str

__all__ = [
    "Client",
    "Diagnostics",
    "EventEvaluation",
    "Family",
    "GroupedSelection",
    "InputError",
    "Model",
    "OutlierSelector",
    "PatternModel",
    "Patterns",
    "Query",
    "RemoteSelection",
    "RemoteStream",
    "Replay",
    "Selection",
    "ServiceError",
    "Stream",
    "diagnose",
    "evaluate_events",
    "find_patterns",
    "load",
    "load_patterns",
    "load_stream",
    "reopen",
    "select",
    "write_scores",
]

_NAMES_BY_MODULE = {
    "uoms._library.runner": ["select"],
    "uoms._library.selection": ["Selection", "reopen"],
    "uoms._library.groups": ["GroupedSelection"],
    "uoms._library.model": ["load", "Model"],
    "uoms._library.estimator": ["OutlierSelector"],
    "uoms._library.stream": ["Stream", "load_stream"],
    "uoms._library.replay": ["Replay"],
    "uoms._library.databases": ["Query", "write_scores"],
    "uoms._library.evaluate": ["evaluate_events"],
    "uoms._library.events": ["EventEvaluation"],
    "uoms._library.diagnostics": ["diagnose", "Diagnostics"],
    "uoms._library.patterns": ["find_patterns", "Patterns", "load_patterns", "PatternModel"],
    "uoms._client.client": ["Client"],
    "uoms._client.selection": ["RemoteSelection"],
    "uoms._client.stream": ["RemoteStream"],
    "uoms._client.connection": ["ServiceError"],
    "uoms.core.errors": ["InputError"],
    "uoms.detectors.catalogue.plugins": ["Family"],
}
"""Where each public name is defined, in the order of the Python reference."""

_SKINNY_MODULES = {
    "uoms._library.model",
    "uoms._library.stream",
    "uoms._library.replay",
    "uoms._library.patterns",
    "uoms.core.errors",
    "uoms.detectors.catalogue.plugins",
}
"""Those whose names work under uoms-skinny too."""


def __getattr__(name: str) -> Any:
    # Late, so that `import uoms` and `uoms --help` do not wait for pandas.
    if name == "__version__":
        from uoms.core.distributions import own_distribution

        return own_distribution().version
    if name not in __all__:
        raise AttributeError(f"module 'uoms' has no attribute {name!r}")
    from importlib import import_module
    from importlib.util import find_spec

    from uoms.core.distributions import is_skinny
    from uoms.core.full_install import placeholder

    module = next(module for module, names in _NAMES_BY_MODULE.items() if name in names)
    # A fitted OutlierSelector only scores, and so unpickles wherever scikit-learn is installed.
    works = module in _SKINNY_MODULES or (name == "OutlierSelector" and find_spec("sklearn"))
    lacking = not works and is_skinny()
    globals()[name] = placeholder(name) if lacking else getattr(import_module(module), name)
    return globals()[name]


def _load_pyfunc(path: str) -> Any:
    """Load a model for MLflow. Exported models name this function, so it stays here for good."""
    from uoms._library.model import load
    from uoms._library.pyfunc import Pyfunc

    return Pyfunc(load(path))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Unsupervised outlier model selection: rank anomaly detectors without labels, export the best.

    result = uoms.select("readings.csv")
    result.model.save("model.uoms")
    uoms.load("model.uoms").score(new_rows)

The names in `__all__` are the whole public interface.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uoms._client import Client, RemoteSelection, ServiceError
    from uoms._library import (
        Family,
        GroupedSelection,
        InputError,
        Model,
        Selection,
        load,
        reopen,
        select,
    )
    from uoms._library.diagnostics import Diagnostics, diagnose
    from uoms._library.events import EventEvaluation, evaluate_events
    from uoms._library.patterns import PatternModel, Patterns, find_patterns, load_patterns

    __version__: str

__all__ = [
    "Client",
    "Diagnostics",
    "EventEvaluation",
    "Family",
    "GroupedSelection",
    "InputError",
    "Model",
    "PatternModel",
    "Patterns",
    "RemoteSelection",
    "Selection",
    "ServiceError",
    "diagnose",
    "evaluate_events",
    "find_patterns",
    "load",
    "load_patterns",
    "reopen",
    "select",
]

_HOMES = {
    "Client": "uoms._client",
    "Diagnostics": "uoms._library.diagnostics",
    "EventEvaluation": "uoms._library.events",
    "PatternModel": "uoms._library.patterns",
    "Patterns": "uoms._library.patterns",
    "RemoteSelection": "uoms._client",
    "ServiceError": "uoms._client",
    "diagnose": "uoms._library.diagnostics",
    "evaluate_events": "uoms._library.events",
    "find_patterns": "uoms._library.patterns",
    "load_patterns": "uoms._library.patterns",
}


def __getattr__(name: str) -> Any:
    # Late, so that `import uoms` and `uoms --help` do not wait for pandas.
    if name == "__version__":
        from importlib.metadata import version

        return version("uoms")
    if name not in __all__:
        raise AttributeError(f"module 'uoms' has no attribute {name!r}")
    from importlib import import_module

    home = import_module(_HOMES.get(name, "uoms._library"))
    globals()[name] = getattr(home, name)
    return globals()[name]


def _load_pyfunc(path: str) -> Any:
    """MLflow calls this. Exported models name it, so it stays here for good."""
    model = __getattr__("load")(path)
    from uoms._library.pyfunc import Pyfunc

    return Pyfunc(model)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

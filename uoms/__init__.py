"""Unsupervised outlier model selection: rank anomaly detectors without labels, export the best.

    result = uoms.select("readings.csv")
    result.model.save("model.uoms")
    uoms.load("model.uoms").score(new_rows)

The names in `__all__` are the whole public interface.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uoms._library import GroupedSelection, InputError, Model, Selection, load, reopen, select

    __version__: str

__all__ = ["GroupedSelection", "InputError", "Model", "Selection", "load", "reopen", "select"]


def __getattr__(name: str) -> Any:
    # Late, so that `import uoms` and `uoms --help` do not wait for pandas.
    if name == "__version__":
        from importlib.metadata import version

        return version("uoms")
    if name not in __all__:
        raise AttributeError(f"module 'uoms' has no attribute {name!r}")
    from uoms._packages import LIBRARY, require_unshadowed

    require_unshadowed(LIBRARY)
    from uoms import _library

    globals().update({public: getattr(_library, public) for public in __all__})
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

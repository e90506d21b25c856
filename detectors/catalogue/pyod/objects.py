"""Turns PyOD's objects, wherever they stand among candidates, into families and settings."""

import inspect
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from uoms.core.errors import InputError
from uoms.detectors.catalogue.pyod.classes import ACCEPTED, family_name
from uoms.detectors.catalogue.pyod.params import refusal
from uoms.detectors.catalogue.pyod.settings import IGNORED

_PACKAGE = "pyod.models."
_PLUG_IN = "write a plug-in for it (docs/how-to/extending.md)"


def with_plain_candidates(options: Mapping[str, Any]) -> dict[str, Any]:
    return {k: without_objects(v) if k == "candidates" else v for k, v in options.items()}


def without_objects(value: Any) -> Any:
    """Copy `value`, with `{"family": …, "params": …}` for each PyOD detector or class in it."""
    # Nobody holds one before PyOD is imported.
    if "pyod.models.base" not in sys.modules:
        return value
    if _is_detector(value):
        return _describe(value)
    if isinstance(value, Mapping):
        plain = {key: without_objects(each) for key, each in value.items()}
        if _is_detector(value.get("family")) and isinstance(more := plain.get("params", {}), dict):
            return plain | plain["family"] | {"params": plain["family"]["params"] | more}
        return plain
    if isinstance(value, list | tuple):
        return [without_objects(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _class_of(value: object) -> type:
    return value if isinstance(value, type) else type(value)


def _is_detector(value: object) -> bool:
    return issubclass(_class_of(value), sys.modules["pyod.models.base"].BaseDetector)


def _describe(detector: object) -> dict[str, Any]:
    """Read the settings that differ from the defaults. The object is never changed or fitted."""
    found = _class_of(detector)
    if not found.__module__.startswith(_PACKAGE):
        raise InputError(
            f"{found.__name__} is not one of PyOD's own classes, and a model file holds no code: "
            f"{_PLUG_IN}."
        )
    name = family_name(f"{found.__module__.removeprefix(_PACKAGE)}.{found.__name__}")
    if name not in ACCEPTED:
        raise refusal(name)
    params: dict[str, Any] = {}
    for setting, parameter in inspect.signature(found).parameters.items():
        if detector is found or setting in IGNORED:
            continue
        value = without_objects(getattr(detector, setting, parameter.default))
        if isinstance(value, np.random.RandomState):
            value = _seed_of(value)
        default = without_objects(parameter.default)
        if (type(value) is type(default) and value == default) or _is_filled_in(setting, value):
            continue
        if not _is_plain(value):
            advice = _ADVICE.get(setting, f"Give it a plain value, or {_PLUG_IN}")
            raise InputError(
                f'The setting "{setting}" of {name} is {value!r:.60}, and a model file holds only '
                f"numbers, text and lists. {advice}."
            )
        params[setting] = value
    return {"family": name, "params": params}


_ADVICE = {
    "random_state": "Give a whole number",
    "contamination": "Leave it out: the selection's own option contamination sets the threshold",
}


def _seed_of(generator: np.random.RandomState) -> int | None:
    """Some constructors turn a seed into a generator, and None into NumPy's global one."""
    if generator is np.random.mtrand._rand:
        return None
    # Until the generator is first used, the first word of its state is its seed.
    return int(generator.get_state(legacy=False)["state"]["key"][0])


def _is_filled_in(setting: str, value: object) -> bool:
    """Whether the constructor put this value in place of None."""
    if setting == "loss_fn":
        return repr(value) == "MSELoss()" and getattr(value, "reduction", None) == "mean"
    return setting == "estimator_params" and value == {}


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or isinstance(value, str | int | float)

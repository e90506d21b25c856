"""Checks fields as users give them, and puts the first fault in a sentence. None is unset."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from uoms.core.errors import InputError

M = TypeVar("M", bound=BaseModel)
_NOT_UNICODE = "An option holds text that is not valid Unicode. Give it as UTF-8."
_STATES = {"missing": "missing", "extra_forbidden": "unknown"}


def require_known(
    given: Mapping[str, Any], options: Sequence[str], beside: Sequence[str] = ()
) -> None:
    """A misspelt name may also have been meant as one of the fields `beside` the options."""
    if unknown := [name for name in _that_are_set(given) if name not in options]:
        near = get_close_matches(name := min(unknown), [*options, *beside], n=1)
        advice = f'Did you mean "{near[0]}"?' if near else f"The options are: {', '.join(options)}."
        raise InputError(f'There is no option "{name:.80}". {advice}')


def validated(
    shape: type[M],
    given: Mapping[str, Any],
    noun: str = "Option",
    *,
    advice: Mapping[str, str] | None = None,
    nested: Collection[str] = (),
) -> M:
    """`advice` replaces pydantic's, by field. A fault in a `nested` field is named by its part."""
    try:
        return shape.model_validate(_that_are_set(given))
    except UnicodeError:
        raise InputError(_NOT_UNICODE) from None
    except ValidationError as error:
        problem = error.errors()[0]
    path, said = list(map(str, problem["loc"])), problem["msg"].removeprefix("Value error, ")
    if not path:
        raise InputError(f"{said.rstrip('.')}.")
    where = ".".join(path[: 2 if path[0] in nested else 1])
    if len(path) == 1 and problem["type"] in _STATES:
        raise InputError(f'{noun} "{where:.80}" is {_STATES[problem["type"]]}.')
    said = (advice or {}).get(path[0], said).rstrip(".")
    raise InputError(f'{noun} "{where:.80}" cannot be {problem["input"]!r:.80}. {said}.')


def storable(checked: M) -> M:
    """Half a surrogate pair passes for text, and fails only when it is written."""
    try:
        checked.model_dump_json()
    except ValueError:
        raise InputError(_NOT_UNICODE) from None
    return checked


def _that_are_set(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if value is not None}

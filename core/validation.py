"""Checks fields as users give them, and puts the first problem in a sentence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from uoms.core.errors import InputError

M = TypeVar("M", bound=BaseModel)
_NOT_UNICODE = "An option holds text that is not valid Unicode. Give it as UTF-8."
_STATES = {"missing": "missing", "extra_forbidden": "unknown"}


@dataclass(frozen=True)
class FieldError:
    """One of pydantic's errors, in the parts that a message to a user is made of."""

    path: tuple[str, ...]
    """The field, then the parts inside it. It is empty for a rule about several fields."""
    message: str
    """What is wrong, with no full stop."""
    kind: str
    value: object

    @property
    def field(self) -> str:
        return self.path[0][:80] if self.path else ""

    @property
    def where(self) -> str:
        return ".".join(self.path)[:80]


def first_problem(error: ValidationError) -> FieldError:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ").rstrip(".")
    return FieldError(tuple(map(str, first["loc"])), message, first["type"], first["input"])


def require_known(
    given: Mapping[str, Any], options: Sequence[str], beside: Sequence[str] = ()
) -> None:
    """Refuse an unknown name, and suggest the nearest of `options` or the fields `beside` them."""
    if unknown := [name for name in _without_none(given) if name not in options]:
        near = get_close_matches(name := min(unknown), [*options, *beside], n=1)
        advice = f'Did you mean "{near[0]}"?' if near else f"The options are: {', '.join(options)}."
        raise InputError(f'There is no option "{name:.80}". {advice}')


def validate_fields(
    model: type[M],
    given: Mapping[str, Any],
    noun: str = "Option",
    *,
    advice: Mapping[str, str] | None = None,
    nested: Collection[str] = (),
) -> M:
    """Make a `model` of the fields that are not None, or raise InputError.

    `advice` replaces pydantic's message, by field. A problem in a `nested` field is named by the
    part that has it.
    """
    try:
        return model.model_validate(_without_none(given))
    except UnicodeError:
        raise InputError(_NOT_UNICODE) from None
    except ValidationError as error:
        problem = first_problem(error)
    if not problem.path:
        raise InputError(f"{problem.message}.")
    where = ".".join(problem.path[: 2 if problem.field in nested else 1])
    if len(problem.path) == 1 and problem.kind in _STATES:
        raise InputError(f'{noun} "{where:.80}" is {_STATES[problem.kind]}.')
    message = (advice or {}).get(problem.field, problem.message).rstrip(".")
    raise InputError(f'{noun} "{where:.80}" cannot be {problem.value!r:.80}. {message}.')


def require_storable(checked: M) -> M:
    """Refuse half a surrogate pair, which passes for text and fails only when it is written."""
    try:
        checked.model_dump_json()
    except ValueError:
        raise InputError(_NOT_UNICODE) from None
    return checked


def _without_none(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if value is not None}

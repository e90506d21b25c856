"""What uoms-skinny says when it is asked for more than loading and scoring."""

from typing import NoReturn, Self

from uoms.core.distributions import FULL, SKINNY, is_skinny
from uoms.core.errors import InputError


def require_full_install(what: str) -> None:
    """Refuse `what` under uoms-skinny. Call this before any work, and before late imports."""
    if is_skinny():
        _refuse(what)


def placeholder(name: str) -> type:
    """Stand for a public name that uoms-skinny lacks, and refuse only when it is called.

    It is a class of exception, so that it is also valid in `except`, `isinstance` and annotations.
    """

    class Placeholder(Exception):
        __doc__ = _message(f"{FULL}.{name}")

        def __new__(cls, *arguments: object, **options: object) -> Self:
            _refuse(f"{FULL}.{name}")

    Placeholder.__name__ = Placeholder.__qualname__ = name
    return Placeholder


def _refuse(what: str) -> NoReturn:
    raise InputError(_message(what))


def _message(what: str) -> str:
    # Not "pip install uoms": under the bare name, an index might give somebody else's package.
    return (
        f"{what} needs the full install, and {SKINNY} only loads and scores: uninstall {SKINNY}, "
        f"then install {FULL} from its folder, its git URL or its wheel."
    )

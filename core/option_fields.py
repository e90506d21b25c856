"""Declares an option: a field from which `make docs` derives a flag, a keyword and the docs."""

from dataclasses import dataclass
from typing import Any

from pydantic import Field


@dataclass(frozen=True)
class FlagStyle:
    """The panel of --help that lists an option's flag, and whether the flag can be repeated."""

    panel: str | None = None
    repeatable: bool = False


def option(
    description: str,
    default: Any = None,
    *,
    panel: str | None = None,
    repeatable: bool = False,
    **constraints: Any,
) -> Any:
    """Make an option's field. The flag of a tuple or a dict is always repeatable.

    Leave the choices and the default out of `description`: they are added where it is shown.
    """
    field = Field(default=default, description=description, **constraints)
    field.metadata.append(FlagStyle(panel, repeatable))
    return field

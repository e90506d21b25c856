"""Column names: making them usable, reading them, and listing them in messages."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from uoms.core.errors import InputError


def tidy_name(name: str) -> str:
    """The name without stray spaces or line breaks, and with accents in one Unicode form."""
    name = name.replace("\ufeff", "").encode(errors="replace").decode()
    return " ".join(unicodedata.normalize("NFC", name).split())


def positional_name(index: int) -> str:
    """What the column at `index` is called if the source gives it no name."""
    return f"column_{index + 1}"


def unique_names(names: Iterable[str]) -> list[str]:
    """Tidy names, with `_2`, `_3`, ... after repeats. A name that occurs once never changes."""
    tidy = [tidy_name(name) for name in names]
    given = set(tidy)
    result: dict[str, None] = {}
    counts: dict[str, int] = {}
    for index, name in enumerate(tidy):
        stem = candidate = name or positional_name(index)
        while candidate in result or (candidate != name and candidate in given):
            counts[stem] = counts.get(stem, 1) + 1
            candidate = f"{stem}_{counts[stem]}"
        result[candidate] = None
    return list(result)


def known_name(names: Collection[str], name: str, option: str) -> str:
    """Return the one of `names` that an option means, or raise InputError with the nearest."""
    if (tidy := tidy_name(name)) in names:
        return tidy
    by_lower = {known.lower(): known for known in names}
    near = [by_lower[match] for match in difflib.get_close_matches(tidy.lower(), by_lower)]
    guess = f" Did you mean {' or '.join(near)}?" if near else ""
    raise InputError(
        f'{option} names the column "{name}", which does not exist.{guess} '
        f"The columns are: {listing(list(names))}."
    )


def words(name: str) -> list[str]:
    """The lower-case words of `snake_case`, `camelCase` or spaced names."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def listing(names: Sequence[str], limit: int = 12) -> str:
    """Join names for a message, cut short if there are many."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(name[:80] for name in names[:limit]) + rest

"""The `baseline` option: which shapes of a series count as ordinary."""

from collections.abc import Sequence
from typing import get_args

from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.preprocessing.baseline.sensor import Shape

SHAPES: tuple[Shape, ...] = get_args(Shape)

_WORDS = ("all", "none", *SHAPES, *(f"no-{shape}" for shape in SHAPES))


def check_words(words: tuple[str, ...]) -> tuple[str, ...]:
    if unknown := [word for word in words if word not in _WORDS]:
        raise ValueError(
            f'"{unknown[0]:.60}" is not a shape. Give all, none, some of {", ".join(SHAPES)}, or '
            "those to leave out, such as no-trend"
        )
    if "none" in words and set(words) != {"none"}:
        raise ValueError("Give none alone")
    return words


def shapes_named(words: Sequence[str]) -> set[Shape]:
    """Start from the shapes that are listed, or from all, and take away those after `no-`."""
    listed = {shape for shape in SHAPES if shape in words or "all" in words}
    start = set() if "none" in words else listed or set(SHAPES)
    return {shape for shape in start if f"no-{shape}" not in words}


def usual_shapes(candidates: Sequence[Candidate], *, cycles: bool) -> set[Shape]:
    """Candidates that follow the clock would find nothing to follow with the cycles taken out."""
    cycles = cycles and not all(each.detector().needs_clock for each in candidates)
    return shapes_named([] if cycles else ["no-daily", "no-weekly"])

"""Fits several detectors so that their networks train as one, whatever wraps them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from uoms.detectors.base.detector import NetworkWeights, TrainingHook

if TYPE_CHECKING:
    from uoms.detectors.families.neural.teaching import TrainingJob

T = TypeVar("T")


class _WaitingError(Exception):
    def __init__(self, lesson: "TrainingJob") -> None:
        self.lesson = lesson


def _wait(lesson: "TrainingJob") -> NetworkWeights:
    raise _WaitingError(lesson)


def _handing_over(taught: NetworkWeights) -> TrainingHook:
    return lambda lesson: taught


def fit_together(fits: Sequence[Callable[[TrainingHook], T]]) -> list[T]:
    """Each fit runs as far as its network's training, and once all are trained, runs again with
    the weights ready. What comes before training is seeded, and quick. A fit with no such network
    runs once."""
    done: dict[int, T] = {}
    waiting: dict[int, TrainingJob] = {}
    for index, fit in enumerate(fits):
        try:
            done[index] = fit(_wait)
        except _WaitingError as stop:
            waiting[index] = stop.lesson
    if waiting:
        from uoms.detectors.families.neural.teaching import teach

        for index, taught in zip(waiting, teach(list(waiting.values())), strict=True):
            done[index] = fits[index](_handing_over(taught))
    return [done[index] for index in range(len(fits))]

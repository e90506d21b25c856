"""Fits several detectors so that their networks train as one, whatever wraps them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

from uoms.detectors.base.detector import NetworkWeights, TrainingHook

if TYPE_CHECKING:
    from uoms.detectors.families.neural.training_loop import TrainingJob

T = TypeVar("T")


class _TrainingDeferredError(Exception):
    def __init__(self, job: "TrainingJob") -> None:
        self.job = job


def _defer(job: "TrainingJob") -> NetworkWeights:
    raise _TrainingDeferredError(job)


def _returning(weights: NetworkWeights) -> TrainingHook:
    return lambda job: weights


def fit_together(fits: Sequence[Callable[[TrainingHook], T]]) -> list[T]:
    """Run each fit as far as its network's training, train all, and run it again with the weights.

    What comes before training is seeded, and quick. A fit with no such network runs once.
    """
    done: dict[int, T] = {}
    waiting: dict[int, TrainingJob] = {}
    for index, fit in enumerate(fits):
        try:
            done[index] = fit(_defer)
        except _TrainingDeferredError as stop:
            waiting[index] = stop.job
    if waiting:
        from uoms.detectors.families.neural.training_loop import train_jobs

        for index, weights in zip(waiting, train_jobs(list(waiting.values())), strict=True):
            done[index] = fits[index](_returning(weights))
    return [done[index] for index in range(len(fits))]

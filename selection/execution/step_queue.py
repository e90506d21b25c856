"""Decides which step a local selection starts next."""

import math
import time
from collections.abc import Collection, Sequence

from uoms.selection.workspace.step import Step

_TORCH_SECONDS = 2.5
"""It takes a process about this long to import torch and train one network."""


def network_slots(workers: int) -> int:
    return math.ceil(workers / 2)


class StepQueue:
    """Hands out steps in their order, but keeps the networks to some of the processes.

    The others import torch only if the networks would otherwise take longer than that does.
    """

    def __init__(self, steps: Sequence[Step], slots: int) -> None:
        self._waiting, self._slots = list(steps), slots
        self._networks_started, self._since = 0, 0.0

    def next(self, running: Collection[Step]) -> Step | None:
        room = sum(step.neural for step in running) < self._slots
        step = next((step for step in self._waiting if room or not step.neural), None)
        if step is None and self._waiting and self._seconds_of_networks_left() > _TORCH_SECONDS:
            self._slots, step = self._slots + 1, self._waiting[0]
        if step is None:
            return None
        self._waiting.remove(step)
        if step.neural:
            self._since = self._since or time.monotonic()
            self._networks_started += 1
        return step

    def _seconds_of_networks_left(self) -> float:
        return (time.monotonic() - self._since) / self._networks_started * len(self._waiting)

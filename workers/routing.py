"""Decides which workers may take a unit: those of the best queue for it that anybody serves."""

from collections.abc import Collection

from uoms.storage.tables import Queue

_FALLBACKS: dict[Queue, tuple[Queue, ...]] = {
    "cuda": ("cuda", "gpu", "cpu"),
    "gpu": ("gpu", "cpu"),
    "cpu": ("cpu",),
}


def needs_for(queues: Collection[Queue], served: Collection[Queue]) -> set[Queue]:
    """Return the needs of the units that go to these queues, while others serve `served`."""
    available = {*queues, *served}
    best = {
        need: next((queue for queue in choices if queue in available), None)
        for need, choices in _FALLBACKS.items()
    }
    return {need for need, queue in best.items() if queue in queues}

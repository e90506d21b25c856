"""How much of this machine the child processes may use."""

import os

import psutil
from pydantic import Field

from uoms.core.environment import FromEnvironment

_MAX_DEFAULT_WORKERS = 8


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Each child needs about 1 GiB once it has loaded torch and its arrays.
    return max(1, min(cores or 1, _MAX_DEFAULT_WORKERS, psutil.virtual_memory().total >> 30))


class Limits(FromEnvironment):
    workers: int = Field(default_factory=_usable_cores, ge=1)
    candidate_seconds: float = Field(default=300, gt=0)
    candidate_memory_mb: int = Field(
        default_factory=lambda: psutil.virtual_memory().total >> 21, ge=1
    )

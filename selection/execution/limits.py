"""How much of this machine the child processes may use."""

import os

import psutil
from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from table_io.errors import InputError

_MAX_DEFAULT_WORKERS = 8


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Each child needs about 1 GiB once it has loaded torch and its arrays.
    return max(1, min(cores or 1, _MAX_DEFAULT_WORKERS, psutil.virtual_memory().total >> 30))


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="UOMS_", env_ignore_empty=True, frozen=True)

    workers: int = Field(default_factory=_usable_cores, ge=1)
    candidate_seconds: float = Field(default=300, gt=0)
    candidate_memory_mb: int = Field(
        default_factory=lambda: psutil.virtual_memory().total >> 21, ge=1
    )

    @classmethod
    def from_environment(cls) -> "Limits":
        try:
            return cls()
        except ValidationError as error:
            problem = error.errors()[0]
            raise InputError(f"UOMS_{str(problem['loc'][0]).upper()}: {problem['msg']}.") from None

"""Where the service keeps things, from the environment."""

import os
from pathlib import Path

from pydantic_settings import BaseSettings, SettingsConfigDict
from sqlalchemy import URL

from table_io.errors import InputError

_TEAM_SETTINGS = ("UOMS_DATABASE_URL", "UOMS_BROKER_URL", "UOMS_STORAGE_URL")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="UOMS_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("uoms-data")

    @classmethod
    def from_environment(cls) -> "Settings":
        # Ignoring one would quietly put data somewhere other than where the operator said.
        for name in _TEAM_SETTINGS:
            if os.environ.get(name):
                raise InputError(
                    f"{name} is set, but this version runs only on SQLite, local files and local "
                    "processes. Unset it, and choose the folder with UOMS_DATA_DIR."
                )
        return cls()

    @property
    def root(self) -> Path:
        return self.data_dir.expanduser().resolve()

    @property
    def database(self) -> URL:
        return URL.create("sqlite", database=str(self.root / "uoms.db"))

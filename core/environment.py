"""Settings that come from UOMS_* variables."""

from typing import Self

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from uoms.core.errors import InputError


class FromEnvironment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="UOMS_", env_ignore_empty=True, frozen=True)

    @classmethod
    def from_environment(cls) -> Self:
        """The error never quotes the value, which may hold a password."""
        try:
            return cls()
        except ValidationError as error:
            problem = error.errors()[0]
            where = f"UOMS_{str(problem['loc'][0]).upper()}: " if problem["loc"] else ""
            advice = problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{where}{advice}.") from None

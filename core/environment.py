"""Settings that come from UOMS_* variables."""

from typing import Self

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from uoms.core.errors import InputError
from uoms.core.validation import first_problem


class FromEnvironment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="UOMS_", env_ignore_empty=True, frozen=True)

    @classmethod
    def from_environment(cls) -> Self:
        """Read the variables. An error never quotes the value, which may hold a password."""
        try:
            return cls()
        except ValidationError as error:
            problem = first_problem(error)
            where = f"UOMS_{problem.field.upper()}: " if problem.field else ""
            raise InputError(f"{where}{problem.message}.") from None

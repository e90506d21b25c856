"""A candidate: a family with fixed settings, under a name."""

import re
import zlib
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from detectors.arrays import State
from detectors.contract import Detector
from detectors.registry import find_family
from table_io.errors import InputError


class Candidate(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    family: str
    params: dict[str, Any]

    @classmethod
    def of(cls, family: str, params: dict[str, Any], name: str | None = None) -> "Candidate":
        """Check the settings and fill in the defaults. Unnamed, it is named after `params`."""
        detector = find_family(family)
        try:
            complete = detector.params_type.model_validate(params).model_dump(mode="json")
        except ValidationError as error:
            problem = error.errors()[0]
            settings = ", ".join(detector.params_type.model_fields) or "none"
            raise InputError(
                f'Setting "{problem["loc"][0]}" of {detector.family}: {problem["msg"]}. '
                f"Its settings are: {settings}."
            ) from None
        if name is None:
            words = [f"{key}-{complete[key]}" for key in sorted(params)] or ["default"]
            name = re.sub(r"[^a-z0-9_.]+", "-", "-".join([detector.family, *words]).lower())
        return cls(name=name.strip("-"), family=detector.family, params=complete)

    def detector(self, state: State | None = None) -> Detector[Any]:
        family = find_family(self.family)
        return family(family.params_type.model_validate(self.params), state)

    def seed(self, selection_seed: int) -> int:
        """One stream per family, so that its candidates can share random subspaces."""
        return zlib.crc32(f"{selection_seed} {self.family}".encode())

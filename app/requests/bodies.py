"""Small JSON bodies. FastAPI's own would be read without a limit, and need their content type."""

from typing import Annotated, Any, Self

from fastapi import Depends
from pydantic import BaseModel, ConfigDict, ValidationError

from uoms.app.context.caller import ServiceDep
from uoms.app.requests.uploads import UploadDep
from uoms.core.errors import InputError, TooLargeError
from uoms.core.validation import first_problem
from uoms.table_io.base.size_limits import in_units
from uoms.table_io.formats.json_text import json_object

_MAX_BYTES = 1 << 16


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        """Validate the fields, or raise an `InputError` that names the first wrong one."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            problem = first_problem(error)
            where, advice = problem.where, problem.message
            if problem.kind == "extra_forbidden" and len(problem.path) == 1:
                advice = f"There is no such field. They are: {', '.join(cls.model_fields)}"
            raise InputError(f'Field "{where}": {advice}.' if where else f"{advice}.") from None


def _json(upload: UploadDep, service: ServiceDep) -> dict[str, Any]:
    """Merge the body with the query's parameters, so that `?version=2` can replace a body."""
    if upload.size_bytes > _MAX_BYTES:
        raise TooLargeError(
            f"The body is larger than {in_units(_MAX_BYTES)}. This route takes a small JSON object."
        )
    body = json_object(upload.path.read_bytes(), service.limits) if upload.size_bytes else {}
    if body is None:
        raise InputError("The body must be a JSON object.")
    return upload.fields | body


JsonDep = Annotated[dict[str, Any], Depends(_json, scope="function")]

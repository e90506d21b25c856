"""Checks the settings of one of PyOD's classes, without importing it."""

from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    create_model,
    model_serializer,
    model_validator,
)

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.base.detector import Params
from uoms.detectors.catalogue.pyod.classes import ACCEPTED, REFUSED
from uoms.detectors.catalogue.pyod.settings import IGNORED, KINDS, NOT_PLAIN
from uoms.detectors.families.committees.settings import MemberSpec

_MOST_NESTED = 50
_SPELLINGS = {name.lower(): name for name in (*ACCEPTED, *REFUSED)}


def spelled(name: str) -> str:
    """Give a class of PyOD's its own capitals. Any other name stays as it is."""
    return _SPELLINGS.get(name.lower(), name)


def refusal(name: str) -> InputError:
    """Say why a name under `pyod.` is no family."""
    if entry := REFUSED.get(name):
        ours = f' Use our own "{entry.ours}".' if entry.ours else ""
        return InputError(f"{name} cannot be a candidate: it {entry.reason}.{ours}")
    near = get_close_matches(name.lower(), _SPELLINGS, n=1, cutoff=0.8)
    hint = f"Did you mean {_SPELLINGS[near[0]]}? " if near else ""
    return InputError(
        f'There is no family "{name:.80}". {hint}`uoms detectors` lists those of PyOD\'s detectors '
        "that are accepted. Another needs a plug-in, and none of that name is installed here."
    )


class PyODParams(Params):
    """Holds only the settings that were given. The others keep PyOD's defaults."""

    @model_validator(mode="before")
    @classmethod
    def _drop_ignored(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in sorted(NOT_PLAIN.keys() & given.keys()):
            if given[name] not in (None, {}):
                raise ValueError(f"{name} cannot be set: {NOT_PLAIN[name]}")
        return {k: v for k, v in given.items() if k not in IGNORED and k not in NOT_PLAIN}

    @model_serializer(mode="wrap")
    def _only_given(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {k: v for k, v in handler(self).items() if k in self.model_fields_set}


class _ListParams(PyODParams):
    @model_validator(mode="after")
    def _require_detectors(self) -> "_ListParams":
        if "detector_list" not in self.model_fields_set:
            raise ValueError('give detector_list, such as ["pyod.KNN", "pyod.LOF"]')
        return self


def _check_nested(given: object) -> dict[str, Any]:
    try:
        spec = MemberSpec.model_validate({"family": given} if isinstance(given, str) else given)
    except ValidationError:
        raise ValueError('give "pyod.KNN", or {"family": "pyod.KNN", "params": {...}}') from None
    if (entry := ACCEPTED.get(name := spelled(spec.family))) is None:
        known = name.startswith("pyod.")
        raise ValueError(str(refusal(name)) if known else "it takes only PyOD's own detectors")
    if entry.nested or entry.packages:
        raise ValueError(f'{name} cannot be nested; make it a member of our own "voting"')
    try:
        return {"family": name, "params": params_type(name)(**spec.params).model_dump()}
    except ValidationError as error:
        problem = first_problem(error)
        raise ValueError(f"in {name}, {problem.field or 'settings'}: {problem.message}") from None


_Nested = Annotated[Any, AfterValidator(_check_nested)]
_NESTED = {
    "base_estimator": _Nested | None,
    "detector_list": Annotated[list[_Nested], Field(min_length=2, max_length=_MOST_NESTED)],
}


@cache
def params_type(name: str) -> type[Params]:
    entry = ACCEPTED[name]
    kinds = {each: KINDS[each] for each in (*entry.settings.split(), "contamination")}
    types = {each: kind.annotation() for each, kind in (kinds | dict(entry.special)).items()}
    if entry.nested:
        types[entry.nested] = _NESTED[entry.nested]
    fields: dict[str, Any] = {each: (types[each], None) for each in sorted(types)}
    base = _ListParams if entry.nested == "detector_list" else PyODParams
    return create_model("PyODParams", __base__=base, **fields)

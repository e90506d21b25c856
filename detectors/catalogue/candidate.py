"""A candidate is a family with fixed settings, under a name. This builds and finds them."""

import re
import zlib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.arrays import State
from uoms.detectors.base.detector import Detector, Params, Requirements
from uoms.detectors.base.series_detector import SeriesDetector, SeriesParams
from uoms.detectors.catalogue.plugins import installed
from uoms.detectors.catalogue.pyod.classes import ACCEPTED, PREFIX
from uoms.detectors.catalogue.pyod.params import spelled
from uoms.detectors.catalogue.registry import ENTRIES, FAMILIES, FamilyType, find_family
from uoms.detectors.catalogue.series import SERIES_ENTRIES
from uoms.detectors.families.committees.committee import Committee
from uoms.detectors.families.committees.settings import CommitteeParams, MemberSpec
from uoms.detectors.families.context.base import ContextDetector
from uoms.detectors.pipeline.detector import PipelineDetector
from uoms.detectors.pipeline.steps import PipelineSteps
from uoms.detectors.wrappers.row_wise import RowWise, RowWiseParams
from uoms.detectors.wrappers.scaled import ScaledDetector, ScalingParams

PIPELINE = "pipeline"
"""The name of the setting, open to every candidate, that holds its preprocessing steps."""

_LONGEST_NAME = 120
"""A candidate's name is limited because it is part of its files' names."""

_NAMED = {
    entry.name: entry
    for pool in ("classic", "auto", "series", "general", "context")
    for entry in ENTRIES + SERIES_ENTRIES
    if entry.pool == pool
}


def settings_of(family: FamilyType) -> tuple[type[Params], ...]:
    """List a family's own settings and, if it scores single rows, those of scaling and windows."""
    own = family.params_type
    return (own, ScalingParams, RowWiseParams) if issubclass(family, Detector) else (own,)


def _read_settings(family: FamilyType, params: dict[str, Any]) -> list[Any]:
    own, *added = settings_of(family)
    others = {PIPELINE, *(name for shape in added for name in shape.model_fields)}
    rest = {k: v for k, v in params.items() if k not in others}
    return [own.model_validate(rest, context=_check_member)] + [
        shape.model_validate({k: v for k, v in params.items() if k in shape.model_fields})
        for shape in added
    ]


def _check_member(member: str | MemberSpec) -> None:
    try:
        family = find_family(_resolve_member(member).family)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    if issubclass(family, Committee):
        raise ValueError(f"{family.family} is such an ensemble itself, and cannot be a member")
    if issubclass(family, ContextDetector):
        raise ValueError(f"{family.family} reads a table's own cells, and cannot be a member")


def _resolve_member(member: str | MemberSpec) -> "Candidate":
    if isinstance(member, str):
        return find_candidate(member)
    return Candidate.of(member.family, member.params)


def _members_of(own: Params) -> list["Candidate"]:
    """Resolve the members that an ensemble's settings name. Other families have none."""
    return list(map(_resolve_member, own.member_specs)) if isinstance(own, CommitteeParams) else []


def _settings_error(family: FamilyType, error: ValidationError) -> InputError:
    problem = first_problem(error)
    settings = ", ".join(name for shape in settings_of(family) for name in shape.model_fields)
    which = f'Setting "{problem.field}"' if problem.field else "The settings"
    # A member's own error has listed the settings that matter.
    listed = "" if "Its settings are" in problem.message else f" Its settings are: {settings}."
    return InputError(f"{which} of {family.family}: {problem.message}.{listed}")


def _name_after(family: str, given: dict[str, Any]) -> str:
    words = [f"{key}-{given[key]}" for key in sorted(given)] or ["default"]
    name = re.sub(r"[^a-z0-9_.]+", "-", "-".join([family, *words]).lower())
    if family in ACCEPTED:
        text = re.sub("'(family|params)':", "", "-".join(words)).lower()
        # Its settings may be negative, and a name without the sign would stand for two candidates.
        text = re.sub(r"[^a-z0-9_.]+", "-", re.sub(r"(?<=[-\[ ])-(?=\d)", "minus", text))
        name = f"{family}-{text}" if given else family
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME - 9].rstrip('-')}-{zlib.crc32(name.encode()):08x}"


def _omitted_settings(own: Params, every: dict[str, Any], *, row_wise: bool) -> set[str]:
    """The settings that a candidate's `params` leave out, since they change nothing."""
    omitted = {
        k for k, field in ScalingParams.model_fields.items() if every.get(k) == field.default
    }
    usual = type(own).model_fields
    omitted |= {k for k in own.omitted_at_default & usual.keys() if every[k] == usual[k].default}
    if row_wise and every["window"] == every["smooth"] == 1:
        omitted |= RowWiseParams.model_fields.keys()
    members = _members_of(own)
    if members and every["smooth"] == 1 and not any(each.series_only for each in members):
        omitted |= SeriesParams.model_fields.keys()
    return omitted


def _as_meant(family: str) -> str:
    """Users may write PyOD's classes in any case. A model file must name its family exactly."""
    return family if family in installed() else spelled(family)


def _without_pipeline(params: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in params.items() if key != PIPELINE}


class Candidate(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: str
    family: str
    params: dict[str, Any]

    @classmethod
    def of(cls, family: str, params: dict[str, Any], name: str | None = None) -> "Candidate":
        """Check the settings and fill in the defaults. Unnamed, it is named after `params`."""
        if (pipeline := params.get(PIPELINE)) is not None:
            bare = cls.of(family, _without_pipeline(params))
            made = bare.with_pipeline(
                PipelineSteps.read(pipeline), keep_standardise="standardise" in params
            )
            return made if name is None else made.model_copy(update={"name": name})
        found, params = find_family(_as_meant(family)), _without_pipeline(params)
        try:
            own, *added = _read_settings(found, params)
        except ValidationError as error:
            raise _settings_error(found, error) from None
        every = {k: v for each in (own, *added) for k, v in each.model_dump(mode="json").items()}
        if name is None:
            name = _name_after(found.family, {key: every[key] for key in params if key in every})
        omitted = _omitted_settings(own, every, row_wise=bool(added))
        kept = {key: value for key, value in every.items() if key not in omitted}
        return cls(name=name.strip("-"), family=found.family, params=kept)

    def with_params(self, changes: dict[str, Any]) -> "Candidate":
        """Change some settings, and keep the name."""
        return self.of(self.family, self.params | changes, self.name)

    def with_pipeline(self, steps: PipelineSteps, *, keep_standardise: bool = False) -> "Candidate":
        """Add a pipeline. Its scaler replaces a network's own, unless `keep_standardise` is set."""
        if self.reads_context:
            raise InputError(f"{self.family} reads a table's own cells, and takes no pipeline.")
        params = _without_pipeline(self.params)
        if "standardise" in self.settings and not keep_standardise:
            params = self.of(self.family, params | {"standardise": "off"}, self.name).params
        params[PIPELINE] = steps.model_dump(mode="json")
        return Candidate(name=f"{self.name}-{steps.label}", family=self.family, params=params)

    @property
    def steps(self) -> PipelineSteps | None:
        return PipelineSteps.read(self.params[PIPELINE]) if PIPELINE in self.params else None

    @property
    def reads_context(self) -> bool:
        """Whether it is a detector of context. A plug-in need not be installed to tell."""
        return issubclass(FAMILIES.get(self.family, object), ContextDetector)

    @property
    def series_only(self) -> bool:
        return "smooth" in self.params or (self.steps is not None and self.steps.needs_order)

    @property
    def settings(self) -> dict[str, Any]:
        """All the family's own settings, including those that `params` leaves at their defaults."""
        return dict(_read_settings(find_family(self.family), self.params)[0])

    @property
    def needs(self) -> Requirements:
        """The cost and requirements, which for an ensemble depend on its members."""
        return self.detector().needs

    @property
    def libraries(self) -> list[str]:
        """The slow modules that fitting imports."""
        family = find_family(self.family)
        own = _read_settings(family, self.params)[0]
        theirs = [library for member in _members_of(own) for library in member.libraries]
        return [*family.libraries(own), *theirs]

    @property
    def distributions(self) -> list[str]:
        """The packages that scoring needs, beyond those that every install of uoms has."""
        if "." not in self.family and self.family not in FAMILIES:
            return []
        family = find_family(self.family)
        own = _read_settings(family, self.params)[0]
        theirs = [name for member in _members_of(own) for name in member.distributions]
        return [*family.distributions(own), *theirs]

    @property
    def search_group(self) -> str | None:
        """The family's search group, or None if scaling or a pipeline changes the rows searched."""
        plain = {PIPELINE, *ScalingParams.model_fields}.isdisjoint(self.params)
        return find_family(self.family).search_group if plain else None

    def detector(self, state: State | None = None) -> SeriesDetector[Any]:
        if (steps := self.steps) is None:
            return self._bare(state)
        return PipelineDetector(self._bare(PipelineDetector.inner_state(state)), steps, state)

    def _bare(self, state: State | None) -> SeriesDetector[Any]:
        family = find_family(self.family)
        own, *added = _read_settings(family, self.params)
        if issubclass(family, Detector):
            return RowWise(ScaledDetector(family(own), added[0]), added[1], state)
        if issubclass(family, Committee):
            return family(own, state, _members_of(own))
        return family(own, state)

    def seed(self, selection_seed: int) -> int:
        """Derive one seed per family, so that its candidates can share random subspaces."""
        return zlib.crc32(f"{selection_seed} {self.family}".encode())


@cache
def _from_entry(name: str) -> Candidate:
    return Candidate.of(_NAMED[name].family.family, _NAMED[name].params, name)


@cache
def _with_twins() -> dict[str, Candidate]:
    """Build every entry's candidate, and then a causal twin of each that looks ahead."""
    found = {name: _from_entry(name) for name in _NAMED}
    twins = [
        Candidate.of(each.family, each.params | {"causal": True}, f"{each.name}-causal")
        for each in found.values()
        if each.series_only and each.detector().looks_ahead
    ]
    return found | {twin.name: twin for twin in twins}


class Catalogue(Mapping[str, Candidate]):
    """The named candidates. They are built when asked for, since most processes need only a few."""

    def __getitem__(self, name: str) -> Candidate:
        return _from_entry(name) if name in _NAMED else _with_twins()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_with_twins())

    def __len__(self) -> int:
        return len(_with_twins())


def find_candidate(name: str) -> Candidate:
    if name in (catalogue := Catalogue()):
        return catalogue[name]
    if name in installed():
        return Candidate.of(name, {}, name)
    if name.lower().startswith(PREFIX):
        return Candidate.of(name, {})
    near = get_close_matches(name.lower(), [*catalogue, *installed()], cutoff=0.5)
    if (theirs := spelled(PREFIX + name)) in ACCEPTED:
        near.append(theirs)
    hint = f"Did you mean {' or '.join(near)}? " if near else ""
    raise InputError(f'There is no candidate "{name}". {hint}`uoms detectors` lists them all.')

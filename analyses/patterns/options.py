"""The options for finding patterns: the same in JSON, form fields, Python keywords and flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import AfterValidator, create_model, field_validator

from uoms.core.errors import InputError
from uoms.core.option_fields import option
from uoms.core.validation import require_storable, validate_fields
from uoms.detectors.base.detector import Params
from uoms.detectors.families.sax.election import ElectionParams
from uoms.detectors.families.sax.normalising import MAX_SMOOTHING, Scope
from uoms.detectors.families.sax.words import MAX_ALPHABET, MIN_ALPHABET
from uoms.selection.options.schema import Options, parse_options
from uoms.table_io.base.options import ReadOptions, column_option
from uoms.table_io.timeline.date_ranges import DateRange, read_closed, split_entries
from uoms.table_io.timeline.durations import Duration
from uoms.table_io.timeline.options import LayoutOptions
from uoms.table_io.types.zones import zone_name

MAX_WORD_LENGTH = 4096

Linkage = Literal["average", "single", "complete"]

_LAYOUT = ("time_column", "ignore", "sensor_column", "value_column", "step", "combine", "group_by")
_layout_fields: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in LayoutOptions.model_fields.items()
    if name in _LAYOUT
} | {"group_by": (str | None, column_option("The column that names the machine."))}
TableOptions = create_model("TableOptions", __base__=ReadOptions, **_layout_fields)
"""Those of a selection's options that say where a sensor's readings are."""

_words = partial(option, panel="Frames as words")


class ApplyOptions(Params):
    column: str | None = option("The sensor; by default the first.", coerce_numbers_to_str=True)
    group: str | None = column_option(
        "With group_by: the value to look at.", coerce_numbers_to_str=True
    )
    timezone: Annotated[str, AfterValidator(zone_name)] | None = option(
        "Count days in this zone, such as Europe/Rome, for times that have a zone or are in UTC."
    )
    closed: tuple[str, ...] = option(
        "Dates, ranges and weekdays when nothing should run: sun,2025-12-24..2026-01-06.", ()
    )
    linkage: Linkage = option("How anomalies are grouped.", "average")

    @field_validator("closed", mode="before")
    @classmethod
    def _read_closed(cls, value: object) -> list[str]:
        return read_closed(value)


class FindOptions(ElectionParams, ApplyOptions):
    method: Literal["auto", "classic"] = option(
        "auto elects the round nearest the majority, and lowers the default threshold if frames "
        "below it stand out. classic is the published vote and threshold.",
        "auto",
    )
    frame: str | None = _words(
        "day, week, a time such as 8h, or a number of steps. By default the series' period, but a "
        "day if that is a week or there is none.",
        coerce_numbers_to_str=True,
    )
    word_length: int | None = _words(
        "Symbols for a frame: 24, or 168 for a week; at most one a step.", ge=1, le=MAX_WORD_LENGTH
    )
    alphabet: int | None = _words("Letters: 6, or 8 for a week.", ge=MIN_ALPHABET, le=MAX_ALPHABET)
    scope: Scope | None = _words(
        "What is normalised as one. frame compares shapes alone, and the others keep the level. "
        "By default frame, or series for a week."
    )
    smoothing: float = _words("The σ of a Gaussian filter, in steps.", 0, ge=0, le=MAX_SMOOTHING)
    flat: float = _words("What deviates by less than this counts as constant.", 0.01, ge=0)
    exclude: tuple[str, ...] = option(
        "Known anomalies, not learned from: dates, times, weekdays, frame numbers, or ranges.", ()
    )
    learn_closed: bool = option("Learn from the closed dates too.", False)
    seed: int = Options.model_fields["seed"]  # type: ignore[assignment]

    @field_validator("frame", mode="before")
    @classmethod
    def _read_frame(cls, value: Any) -> object:
        if hasattr(value, "total_seconds"):
            return f"{value.total_seconds():f}s"
        if isinstance(value, str | int | float):
            Duration.parse(str(value))
        return value

    @field_validator("exclude", mode="before")
    @classmethod
    def _read_exclude(cls, value: object) -> list[str]:
        for entry in (entries := split_entries(value)):
            DateRange.parse(entry)
        return entries


A = TypeVar("A", bound=ApplyOptions, covariant=True)


@dataclass(frozen=True)
class PatternOptions(Generic[A]):
    """Checked options: those that say how to read the table, and the analysis' own."""

    table: Options
    own: A


def parse_pattern_options(given: Mapping[str, Any], model: type[A]) -> PatternOptions[A]:
    """Check options as users give them; None is unset."""
    own = {name: value for name, value in given.items() if name in model.model_fields}
    rest = {name: value for name, value in given.items() if name not in own}
    for name in sorted(rest.keys() & FindOptions.model_fields.keys()):
        if rest[name] is not None:
            raise InputError(f'Option "{name}" is for finding patterns. A saved model has its own.')
    return PatternOptions(
        parse_options(rest, TableOptions, model), require_storable(validate_fields(model, own))
    )

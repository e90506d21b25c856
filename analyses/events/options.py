"""The options of an event evaluation: the same in JSON, as keywords and as flags."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from uoms.analyses.events.metrics.aggregations import AGGREGATIONS, Custom
from uoms.analyses.events.time_axis import parse_length
from uoms.core.option_fields import option
from uoms.core.validation import require_known, validate_fields
from uoms.table_io.base.options import ReadOptions, parse_pairs
from uoms.table_io.timeline.durations import Duration
from uoms.table_io.types.zones import zone_name

MAX_LENGTHS = 50
_DATA_FIELDS = ("times", "scores", "events", "selection_id")

_TEXT_OR_NUMBER = {"anyOf": [{"type": "string"}, {"type": "number"}]}


def _positive(given: object) -> Duration:
    if (length := parse_length(given)).size < 1e-6 ** (1 if length.unit else 2):
        raise ValueError("A length of time must be above 0")
    return length


def _window(given: object) -> Duration | str:
    return given if isinstance(given, str) and given == "auto" else _positive(given)


def _as_list(given: object) -> list[Any]:
    """Make a list of a list, of one value, or of text with commas."""
    if not isinstance(given, list | tuple | range | np.ndarray):
        given = [given]
    return [
        part
        for each in given
        for part in (map(str.strip, each.split(",")) if isinstance(each, str) else [each])
    ]


def _aggregations(given: object) -> tuple[str | Custom, ...]:
    found: list[str | Custom] = []
    for each in _as_list(given):
        if not (callable(each) or (isinstance(each, str) and each.lower() in _NAMES)):
            raise ValueError(f"Give one or several of {', '.join(_NAMES)}")
        found += [each] if callable(each) else _NAMES[each.lower()]
    if not found:
        raise ValueError(f"Give at least one of {', '.join(_NAMES)}")
    return tuple(dict.fromkeys(found))


_NAMES: dict[str, list[str]] = {name: [name] for name in AGGREGATIONS} | {"all": [*AGGREGATIONS]}

Length = Annotated[Duration, PlainValidator(_positive), WithJsonSchema(_TEXT_OR_NUMBER)]
Margin = Annotated[Duration, PlainValidator(parse_length), WithJsonSchema(_TEXT_OR_NUMBER)]
Window = Annotated[Duration | str, PlainValidator(_window), WithJsonSchema(_TEXT_OR_NUMBER)]
Zone = Annotated[str, AfterValidator(zone_name), BeforeValidator(str)]
Aggregations = Annotated[
    tuple[Any, ...],
    PlainValidator(_aggregations),
    WithJsonSchema({"anyOf": [(_ONE := {"enum": [*_NAMES]}), {"type": "array", "items": _ONE}]}),
]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]
Lengths = Annotated[
    tuple[Length, ...], BeforeValidator(_as_list), Field(min_length=1, max_length=MAX_LENGTHS)
]

_windows = partial(option, panel="Windows")
_alarms = partial(option, panel="Scores and alarms")
_selection = partial(option, panel="With a selection")
_files = partial(option, panel="Files")


class EventOptions(ReadOptions):
    """The options of an evaluation. Those inherited say how to read the file of events."""

    window: Window | None = _windows(
        "How long before an event a warning counts: a time (6h if unset), or auto."
    )
    aggregation: Aggregations = _windows(
        f"How a window gets one score: {', '.join(_NAMES)}. The first given leads.", ("mean",)
    )
    lengths: Lengths | None = _windows("The window lengths to compare, such as 1h,6h,2d.")
    length_count: int | None = _windows("Compare so many lengths instead.", ge=1, le=MAX_LENGTHS)
    margin: Margin | None = _windows("The time left out after an event's end; 30min on dates.")
    pool_negatives: bool = _windows("Use one negative window for each event.", False)
    after: Annotated[Any, WithJsonSchema(_TEXT_OR_NUMBER)] = _windows("Judge only later times.")
    invert: bool = _alarms("Lower scores are the more anomalous.", False)
    tau: float | None = _alarms("ccdf counts the scores above this.", allow_inf_nan=False)
    alpha: float | None = _alarms("Turn scores into alarms at this level, 0 to 1.", ge=0, le=1)
    non_trigger: Length | None = _alarms("After an alarm, drop the others for this long.")
    counter_window: Length | None = _alarms("The time in which counter_alarms are counted.")
    counter_alarms: int | None = _alarms(
        "Keep an alarm only if counter_window holds more than this many.", ge=0, lt=2**31
    )
    gamma: float = _alarms("What a hit alone earns in range-based recall.", 0.0, ge=0, le=1)
    detector: str | None = option("The detector to describe in full: its AUC, ROC and windows.")
    candidates: Names | None = option("Judge only these candidates, or columns of scores.")
    hindsight: bool = _selection("Let a selection's scores read the rows after them.", False)
    xgbod: bool = _selection("Also train XGBOD, on the time before `after`.", False)
    start_column: str | None = _files("The events' column of start times.")
    end_column: str | None = _files("The events' column of end times.")
    time_column: str | None = _files("The time axis in a table of scores.")
    events_timezone: Zone | None = _files("The zone of event times that name none: Europe/Berlin.")
    scores_timezone: Zone | None = _files("The zone of the scores' times, if they name none.")
    scores_reading: ReadOptions = _files(
        "How to read the scores, such as sheet=2. The plain reading options are for the events.",
        ReadOptions(),
        repeatable=True,
    )

    @field_validator("scores_reading", mode="before")
    @classmethod
    def _read_pairs(cls, given: object) -> object:
        pairs = dict(parse_pairs(given))
        if not pairs.keys() <= ReadOptions.model_fields.keys():
            raise ValueError(f"Give NAME=VALUE, for any of {', '.join(ReadOptions.model_fields)}")
        return pairs

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.counter_window is None) != (self.counter_alarms is None):
            raise ValueError("The counter filter needs both counter_window and counter_alarms")
        if self.lengths and self.length_count:
            raise ValueError("Give lengths or length_count, not both")
        return self

    @property
    def durations(self) -> dict[str, list[Duration]]:
        """Every length of time that was given, by the name of its option."""
        single = ("window", "margin", "non_trigger", "counter_window")
        found = {n: [each] for n in single if isinstance(each := getattr(self, n), Duration)}
        return found | ({"lengths": list(self.lengths)} if self.lengths else {})

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(**{name: getattr(self, name) for name in ReadOptions.model_fields})


def parse_event_options(given: Mapping[str, Any]) -> EventOptions:
    """Check options as users give them; None is unset."""
    require_known(given, [*EventOptions.model_fields], beside=_DATA_FIELDS)
    return validate_fields(EventOptions, given)

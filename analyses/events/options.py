"""The options of an event evaluation: the same in JSON, as keywords and as flags."""

from collections.abc import Mapping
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

from uoms.analyses.events.aggregations import AGGREGATIONS, Custom
from uoms.analyses.events.clock import parse_length
from uoms.core.validation import require_known, validated
from uoms.table_io.base.options import ReadOptions, named_words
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


def _several(given: object) -> list[Any]:
    """A list, one value, or text with commas."""
    if not isinstance(given, list | tuple | range | np.ndarray):
        given = [given]
    return [
        part
        for each in given
        for part in (map(str.strip, each.split(",")) if isinstance(each, str) else [each])
    ]


def _aggregations(given: object) -> tuple[str | Custom, ...]:
    found: list[str | Custom] = []
    for each in _several(given):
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
Names = Annotated[tuple[str, ...], BeforeValidator(_several), Field(min_length=1)]
Lengths = Annotated[
    tuple[Length, ...], BeforeValidator(_several), Field(min_length=1, max_length=MAX_LENGTHS)
]


def _option(description: str, default: Any = None, **limits: Any) -> Any:
    return Field(default=default, description=description, **limits)


class EventOptions(ReadOptions):
    """The inherited six say how to read the events."""

    window: Window | None = _option("How long before an event a warning counts: 6h, or auto.")
    aggregation: Aggregations = _option("How a window gets one score. The first leads.", ("mean",))
    lengths: Lengths | None = _option("The window lengths of the surface and the comparison.")
    length_count: int | None = _option("So many evenly spaced lengths.", ge=1, le=MAX_LENGTHS)
    margin: Margin | None = _option("Left out after an event's end; 30min on dates.")
    pool_negatives: bool = _option("Make all that precedes a positive window one window.", False)
    after: Annotated[Any, WithJsonSchema(_TEXT_OR_NUMBER)] = _option("Judge only later times.")
    invert: bool = _option("Lower scores are the more anomalous.", False)
    tau: float | None = _option("ccdf counts the scores above this.", allow_inf_nan=False)
    alpha: float | None = _option("Turn scores into alarms at this level.", ge=0, le=1)
    non_trigger: Length | None = _option("After an alarm, drop the others for this long.")
    counter_window: Length | None = _option("Keep an alarm only if so long a time holds more…")
    counter_alarms: int | None = _option("…than this many.", ge=0, lt=2**31)
    gamma: float = _option("What a hit alone earns in range-based recall.", 0.0, ge=0, le=1)
    detector: str | None = _option("The one that `auc`, `roc` and `windows` describe.")

    candidates: Names | None = _option("Judge only these candidates, or columns of scores.")
    hindsight: bool = _option("Let a selection's scores read the rows after them.", False)
    xgbod: bool = _option("Also train XGBOD, on the time before `after`.", False)

    start_column: str | None = _option("The events' column of start times.")
    end_column: str | None = _option("The events' column of end times.")
    time_column: str | None = _option("The time axis in a table of scores.")
    events_timezone: Zone | None = _option("The zone of event times that name none.")
    scores_timezone: Zone | None = _option("The zone of the scores' times, if they name none.")
    scores_reading: ReadOptions = _option("How to read a file of scores.", ReadOptions())

    @field_validator("scores_reading", mode="before")
    @classmethod
    def _read_pairs(cls, given: object) -> object:
        pairs = dict(named_words(given))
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
        """All that were given, by option."""
        single = ("window", "margin", "non_trigger", "counter_window")
        found = {n: [each] for n in single if isinstance(each := getattr(self, n), Duration)}
        return found | ({"lengths": list(self.lengths)} if self.lengths else {})

    @property
    def reading(self) -> ReadOptions:
        return ReadOptions(**{name: getattr(self, name) for name in ReadOptions.model_fields})


def parse_event_options(given: Mapping[str, Any]) -> EventOptions:
    """None is unset."""
    require_known(given, [*EventOptions.model_fields], beside=_DATA_FIELDS)
    return validated(EventOptions, given)

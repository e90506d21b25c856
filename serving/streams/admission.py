"""Sorts a request's rows into new ones, repeats, and those that a stream cannot take.

A stream only grows at its end, and each time has one row: in a long table, one for each sensor.
Only if times repeated in the model's training log may the newest time get further rows. So the
scores do not depend on how a log was cut into requests.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from uoms.analyses.events.time_axis import SECOND, TimeAxis
from uoms.detectors.arrays import Flags, Floats, Indices
from uoms.serving.streams.batches import Batch, rows_of
from uoms.serving.streams.layout import Layout
from uoms.serving.streams.reading import NewRows
from uoms.serving.streams.rows import StreamRows
from uoms.table_io.timeline.durations import DAY

Rejection = Literal["late", "conflict", "duplicate", "no_time", "future", "other_group"]
FindBatches = Callable[[float, float], Sequence[Batch]]
"""Gives the kept batches that may hold a row between two ticks, oldest first."""

_WHY: dict[Rejection, str] = {
    "late": "older than the stream's newest row",
    "conflict": "the stream has other values for that time, and those stand",
    "duplicate": "the request holds the same row twice",
    "no_time": "without a time that can be read",
    "future": "in the future, and far beyond the row before",
    "other_group": "of another machine than the model's",
}
_LONGEST_JUMP, _LONGEST_JUMP_STEPS = 30 * DAY * SECOND, 1000


class Admission(NamedTuple):
    new: Indices
    """Places in the request, in time order."""
    repeated: list[int]
    """The stream's numbers of the rows that it has already."""
    earlier: Sequence[Batch]
    """Batches that include all those rows."""
    rejected: dict[int, Rejection]


def admit(
    given: NewRows, layout: Layout, newest: float | None, find: FindBatches, now: float
) -> Admission:
    ticks, rejected = given.rows.ticks, dict[int, Rejection]()

    def reject(places: Indices, wrong: Flags, why: Rejection) -> Indices:
        rejected.update(dict.fromkeys(places[wrong].tolist(), why))
        return places[~wrong]

    order = np.argsort(ticks, kind="stable")
    order = reject(order, ~given.own[order], "other_group")
    order = reject(order, np.isnan(ticks[order]), "no_time")
    order = reject(order, _from_a_wrong_clock(ticks[order], newest, layout, now), "future")
    times, last = ticks[order], -np.inf if newest is None else newest
    if (np.diff(times, prepend=last) > 0).all():
        return Admission(order, [], (), rejected)
    earlier = find(times[0], min(times[-1], last)) if times[0] <= last else ()
    numbers = (b.first_row + place for b in earlier for place in range(len(b.rows)))
    kept = dict(_identify(rows_of(earlier, layout), layout, numbers))
    keys = layout.keys(times)
    late = keys < (-np.inf if newest is None else layout.keys(np.array([newest]))[0])
    new, repeated, seen = [], [], dict[object, object]()
    rows = layout.select(given.rows.take(order))
    for (identity, (place, cells)), is_late in zip(
        _identify(rows, layout, order), late, strict=True
    ):
        if identity in seen:
            rejected[int(place)] = "duplicate" if seen[identity] == cells else "conflict"
            continue
        seen[identity] = cells
        if identity in kept and kept[identity][1] == cells:
            repeated.append(kept[identity][0])
        elif identity in kept or is_late:
            rejected[int(place)] = "conflict" if identity in kept else "late"
        else:
            new.append(place)
    return Admission(np.array(new, np.intp), repeated, earlier, rejected)


def _identify(
    rows: StreamRows, layout: Layout, labels: Iterable[int]
) -> Iterator[tuple[object, tuple[int, object]]]:
    """Pair what tells each row from the others with its label and its values."""
    cells, ticks = rows.cells(), rows.ticks.tolist()
    identities: list[tuple[object, ...]] = list(zip(ticks, layout.sensors_of(rows), strict=True))
    if layout.timeline is not None and layout.timeline.repeats:
        # Even equal rows are then two, if they come together. Apart, the second is a retry.
        seen = Counter[object]()
        for place, row in enumerate(zip(ticks, cells, strict=True)):
            seen[row] += 1
            identities[place] = row, seen[row]
    return zip(identities, zip(labels, cells, strict=True), strict=True)


def _from_a_wrong_clock(times: Floats, newest: float | None, layout: Layout, now: float) -> Flags:
    """One row of the year 2099 would make every true row late for good.

    A day is allowed, since times with no zone may be those of any.
    """
    future = times > (now + DAY) * SECOND
    if layout.axis != "dates" or not future.any():
        return np.zeros(len(times), np.bool_)
    before = np.append(times[0] if newest is None else newest, times[:-1])
    jumps = times - np.maximum(before, newest or -np.inf)
    longest = max(_LONGEST_JUMP, _LONGEST_JUMP_STEPS * layout.step)
    return np.logical_or.accumulate(future & (jumps > longest))


def rejection_warnings(rejected: dict[int, Rejection], ticks: Floats, layout: Layout) -> list[str]:
    found, axis = [], TimeAxis(layout.axis == "dates")
    for why, count in Counter(rejected.values()).items():
        first = min(place for place in rejected if rejected[place] == why)
        at = "" if np.isnan(ticks[first]) else f", at {axis.format_time(ticks[first])}"
        rows = "1 row was" if count == 1 else f"{count:,} rows were"
        found.append(f"{rows} not taken ({why}: {_WHY[why]}). The first is row {first}{at}.")
    return found

"""Which columns of a table of events hold their starts and their ends."""

from collections.abc import Iterator

from uoms.analyses.events.inputs.source_table import SourceTable
from uoms.analyses.events.options import EventOptions
from uoms.core.errors import InputError
from uoms.table_io.base.names import known_name, listing, words
from uoms.table_io.types.epochs import names_time

_STARTS = {"start", "started", "begin", "beginn", "from", "von", "debut", "début", "inicio"}
_FAILURES = {"event", "events", "failure", "failures", "failed", "fault", "down", "stop", "stopped"}
_ENDS = {"end", "ended", "ende", "to", "until", "bis", "fin", "finish", "finished", "stop", "up"}
_ENDS |= {"restart", "restarted", "resumed", "restored", "repaired", "resolved", "closed", "fixed"}
_NOT_TIMES = {"dauer", "downtime", "id", "no", "nr", "number", "code", "duration", "count", "type"}


def choose_columns(
    table: SourceTable, options: EventOptions, *, dated: bool
) -> tuple[str, str | None, list[str]]:
    """Return the start column, the end column if there is one, and warnings about a guess."""
    names = list(table.typed.types)
    start = options.start_column and known_name(names, options.start_column, "start_column")
    end = options.end_column and known_name(names, options.end_column, "end_column")
    possible = [name for name in _time_columns(table, dated=dated) if name != end]
    if not start:
        start = _start_among(possible or [name for name in names if name != end], table, dated)
    others = [name for name in possible if name != start]
    if not end:
        # Even if it cannot be read, so that the error says why.
        plain = [name for name in names if name.lower() == "end" and name != start]
        named = plain or [name for name in others if _has(name, _ENDS)]
        by_position = others if dated or len(names) == 2 else []
        end = next(iter(named if table.typed.named else by_position), None)
    return start, end, list(_warnings(table, start, end, others, options))


def _warnings(
    table: SourceTable, start: str, end: str | None, others: list[str], options: EventOptions
) -> Iterator[str]:
    for name in table.of_type("boolean", "numeric"):
        is_label = name != start and _has(name, _FAILURES | {"label", "anomaly"})
        if is_label and set(table.typed.filled(name)) == {0, 1}:
            yield f'Every row is an event, whatever its "{name}" says. Leave the others out.'
    doubtful = [name for name in others if name != end and table.is_written_as_dates(name)]
    if doubtful and not options.start_column:
        ending = f'end at "{end}"' if end else "have no end"
        yield f'Events start at "{start}" and {ending}. If not, set start_column or end_column.'


def _has(name: str, vocabulary: set[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def _time_columns(table: SourceTable, *, dated: bool) -> list[str]:
    dates = [name for name in table.of_type("datetime") if table.is_written_as_dates(name)]
    numbers = [name for name in table.of_type("datetime", "numeric") if name not in dates]
    numbers = [name for name in numbers if not _has(name, _NOT_TIMES)]
    if not dated:
        return numbers
    # Unix time under a name that does not say so.
    hinted = [name for name in numbers if names_time(name) or _has(name, _STARTS | _ENDS)]
    # A column of days that only serves a From and a To is no start itself.
    clocks = {name: day for name, day in table.clocks.items() if not _has(name, _NOT_TIMES)}
    served = {day for clock, day in clocks.items() if not _has(clock, _ENDS - {"stop"})}
    served -= (table.typed.reading.clock_columns or {}).keys()
    dates = [name for name in table.typed.types if name in {*dates, *clocks} - served]
    return dates or hinted or numbers


def _start_among(names: list[str], table: SourceTable, dated: bool) -> str:
    # "Stop" ends what a start began, and begins what a restart ends.
    early = [name for name in names if not _has(name, _ENDS - {"stop"})] or names
    every = [name for name in table.typed.types if name.lower() == "start"]
    hinted = (
        every
        or [name for name in early if _has(name, _STARTS)]
        or [name for name in early if _has(name, _FAILURES) and names_time(name)]
        or [name for name in early if dated and _has(name, _FAILURES)]
        or [name for name in early if names_time(name) or _has(name, {"row", "step", "cycle"})]
        or [name for name in early if _has(name, _FAILURES)]
    )
    plain = len(early) == 1 or (not table.typed.named and len(table.typed.types) <= 2)
    if early and (hinted or plain or table.typed.types[early[0]] == "datetime"):
        return (hinted or early)[0]
    raise InputError(
        f"No column plainly holds the start times as {'dates' if dated else 'numbers'}. Set "
        f"start_column to one of: {listing(list(table.typed.types))}."
    )

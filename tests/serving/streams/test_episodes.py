"""The tracker against its definition, read one line at a time."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from uoms.serving.streams.episodes import Tracker
from uoms.serving.streams.options import AlarmOptions
from uoms.serving.streams.state import StreamState
from uoms.serving.verdicts import SpanVerdict, within

MINUTE = 60e6


def by_definition(marks, scores, least, quiet):
    """List each incident's first, opening, peak, last and closing line."""
    found, lines, opened = [], [], None
    for line, marked in enumerate(marks):
        if marked:
            lines.append(line)
            if opened is None and line - lines[0] + 1 >= least:
                opened = line
        elif lines and line - lines[-1] >= (min(quiet, 4) if opened is None else quiet):
            found += [(lines, opened, line)] * (opened is not None)
            lines, opened = [], None
    found += [(lines, opened, None)] * (opened is not None)
    return [(own[0], at, max(own, key=scores.__getitem__), own[-1], end) for own, at, end in found]


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 2, 3]), max_size=80),
    st.lists(st.integers(0, 80), max_size=12),
    st.integers(1, 6),
    st.integers(1, 9),
    st.booleans(),
)
def test_incidents_do_not_depend_on_the_cuts_or_the_unit(scores, cuts, least, quiet, in_time):
    lengths = [f"{each}min" if in_time else each for each in (least, quiet)]
    options = AlarmOptions(min_duration=lengths[0], close_after=lengths[1])
    state, found = StreamState(axis="dates"), {}
    for lines in np.split(np.arange(len(scores)), sorted(cuts)):
        own = np.array(scores, dtype=float)[lines]
        changed = Tracker(state, options, lines * MINUTE, own, MINUTE).follow("anomaly", own > 0)
        found |= {each.number: each for each in changed if each.number}
        state.scored_lines += len(lines)
        state = StreamState.model_validate_json(state.model_dump_json())
    assert list(found) == list(range(1, state.incidents + 1))
    assert [
        tuple(tick and tick / MINUTE for tick in (e.start, e.opened, e.peak, e.end, e.closed))
        for e in found.values()
    ] == by_definition([score > 0 for score in scores], scores, least, quiet)


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8)), max_size=5))
def test_a_tick_is_within_any_span_that_holds_it(pairs):
    spans = [SpanVerdict(start, start + length, is_anomaly=True) for start, length in pairs]
    expected = [any(span.start <= tick <= span.end for span in spans) for tick in range(40)]
    assert within(np.arange(40.0), spans).tolist() == expected

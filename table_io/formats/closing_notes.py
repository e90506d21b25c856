"""Finds the remarks that people write below a table."""

from itertools import islice, pairwise

import numpy as np

from uoms.table_io.base.arrays import Indices
from uoms.table_io.base.cells import Cells, text_at
from uoms.table_io.formats.rows import is_absent, is_value

MOST_NOTES, _PROBED_COLUMNS = 10, 40


def closing_notes(columns: list[Cells], rows: Indices, lines: Indices) -> list[int]:
    """List those of the last `rows` that are remarks, and not records with cells missing."""
    last = rows[-2 * MOST_NOTES :].tolist()
    return max(_lone_remarks(columns, last[-MOST_NOTES:]), _words(columns, last, lines), key=len)


def _lone_remarks(columns: list[Cells], rows: list[int]) -> list[int]:
    """Rows of one cell: set apart, or a sentence under a first column that holds none."""
    notes: list[int] = []
    for above, row in pairwise(rows):
        filled = list(islice((cells for cells in columns if text_at(cells, row)), 2))
        text = text_at(filled[0], row) if len(filled) == 1 < len(columns) else ""
        if is_value(text) or is_absent(text):
            notes = []
            continue
        over = text_at(filled[0], above)
        is_apart = row > above + 1 and (not over or is_value(over))
        is_sentence = filled[0] is columns[0] and text.count(" ") > 1 + _spaces(columns[0], rows[0])
        if notes or is_apart or is_sentence:
            notes.append(row)
    return notes


def _spaces(cells: Cells, last: int) -> int:
    """Count the most spaces that the labels up to a row have."""
    texts = (text_at(cells, row) for row in range(max(0, last - MOST_NOTES), last + 1))
    return max(0 if is_value(text) else text.count(" ") for text in texts)


def _words(columns: list[Cells], rows: list[int], lines: Indices) -> list[int]:
    """Rows that are unlike the records, with words where those have values.

    A record of failed readings is like that too. But it follows the others directly, and is alone,
    or else repeats a word.
    """
    records, notes = rows[:MOST_NOTES], rows[MOST_NOTES:]
    columns = columns[:_PROBED_COLUMNS]
    if not notes or all(is_value(text_at(cells, rows[-1])) for cells in columns[-2:]):
        return []
    valued = [
        c for c in columns if 2 * sum(is_value(text_at(c, r)) for r in records) > len(records)
    ]
    labels = {text_at(cells, row) for cells in columns for row in records} - {""}

    def is_record(row: int) -> bool:
        first, values = text_at(columns[0], row), sum(is_value(text_at(c, row)) for c in valued)
        is_timed = columns[0] is valued[0] and is_value(first)
        return is_timed or first in labels or 2 * values > len(valued)

    above = next((row for row in reversed(notes) if not valued or is_record(row)), records[-1])
    notes = notes[notes.index(above) + 1 :] if above in notes else notes
    cells = [text for c in valued for row in notes if not is_absent(text := text_at(c, row))]
    if all(map(is_value, cells)):
        return []
    if lines[notes[0]] - lines[above] > np.diff(lines[records]).max():
        return notes
    are_words = not any(map(is_value, cells)) and len(set(cells)) == len(cells) > 1
    return notes if are_words and len(notes) > 1 else []

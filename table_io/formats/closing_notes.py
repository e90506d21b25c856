"""Finds the remarks that people write below a table."""

from itertools import islice, pairwise

from uoms.table_io.base.arrays import Indices
from uoms.table_io.base.cells import Cells, text_at
from uoms.table_io.formats.header import is_absent, is_value

_MOST_NOTES, _PROBED_COLUMNS = 10, 40


def closing_notes(columns: list[Cells], rows: Indices, lines: Indices) -> list[int]:
    """List those of the last `rows` that are remarks, and not records with cells missing."""
    last = rows[-2 * _MOST_NOTES :].tolist()
    return max(_lone_remarks(columns, last[-_MOST_NOTES:]), _words(columns, last, lines), key=len)


def _lone_remarks(columns: list[Cells], rows: list[int]) -> list[int]:
    """Rows of one cell: set apart, or a sentence under a first column of numbers or dates."""
    notes: list[int] = []
    for above, row in pairwise(rows):
        filled = list(islice((cells for cells in columns if text_at(cells, row)), 2))
        text = text_at(filled[0], row) if len(filled) == 1 < len(columns) else ""
        if is_value(text) or is_absent(text):
            notes = []
            continue
        over = text_at(filled[0], above)
        is_apart = row > above + 1 and (not over or is_value(over))
        is_sentence = filled[0] is columns[0] and text.count(" ") > 1 and is_value(over)
        if notes or is_apart or is_sentence:
            notes.append(row)
    return notes


def _words(columns: list[Cells], rows: list[int], lines: Indices) -> list[int]:
    """Rows with no value at all, and with words where the records have values.

    A record of failed readings is like that too. But it follows the others directly, and is alone,
    or else repeats a word.
    """
    columns, notes = columns[:_PROBED_COLUMNS], list[int]()
    while rows and not any(is_value(text_at(cells, rows[-1])) for cells in columns):
        notes, rows = [rows[-1], *notes], rows[:-1]
    if not notes or len(rows) < _MOST_NOTES or len(columns) == 1:
        return []
    labels = {text_at(cells, row) for cells in columns for row in rows} - {""}
    while notes and any(text_at(cells, notes[0]) in labels for cells in columns):
        rows, notes = [*rows, notes[0]], notes[1:]
    valued = [c for c in columns if 2 * sum(is_value(text_at(c, row)) for row in rows) > len(rows)]
    words = [text for c in valued for row in notes if not is_absent(text := text_at(c, row))]
    if not words:
        return []
    is_apart = lines[notes[0]] - lines[rows[-1]] > lines[rows[-1]] - lines[rows[-2]]
    return notes if is_apart or (len(notes) > 1 and len(set(words)) == len(words) > 1) else []

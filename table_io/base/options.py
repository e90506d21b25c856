"""What a user can say about a file and its columns, in place of our guesses."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict, field_validator

from uoms.core.option_fields import option
from uoms.table_io.base.schemas import ColumnType

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}

_reading = partial(option, panel="Reading the file (detected if unset)")
column_option = partial(option, panel="Columns")


class ReadOptions(BaseModel):
    """Overrides for how a file is read. Whatever is left unset is detected."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = _reading("The text encoding, such as utf-8 or cp1252.")
    separator: str | None = _reading("The character between cells, or the word tab or space.")
    decimal: Literal[".", ","] | None = _reading("The decimal mark.")
    header_line: int | None = _reading("The line of column names, from 1; 0 for none.", ge=0)
    date_format: str | None = _reading("day-first, month-first, or a pattern such as %d/%m/%Y.")
    sheet: str | None = _reading("A workbook's sheet, by name or number from 1.")

    @field_validator(
        "encoding", "separator", "decimal", "header_line", "date_format", "sheet", mode="before"
    )
    @classmethod
    def _read_form_field(cls, value: object) -> object:
        if isinstance(value, int) and not isinstance(value, bool):
            return str(value)
        return None if value == "" else value

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, value: str | None) -> str | None:
        try:
            "a".encode(value or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'"{value}" is not a text encoding. Try utf-8 or cp1252.') from None
        return value

    @field_validator("separator")
    @classmethod
    def _check_separator(cls, value: str | None) -> str | None:
        if value is None:
            return None
        value = _SEPARATORS.get(value.lower(), value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n\0':
            raise ValueError("Give one ASCII character, or one of the words tab and space.")
        return value

    @field_validator("date_format")
    @classmethod
    def _check_date_format(cls, value: str | None) -> str | None:
        if value not in (None, "day-first", "month-first") and "%" not in str(value):
            raise ValueError("Give day-first, month-first, or a pattern such as %d/%m/%Y.")
        return value


def _column_name(value: object) -> object:
    """Turn a number into text, since a frame made from an array has numbers for names."""
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


def parse_pairs(entry: object) -> list[tuple[object, object]]:
    """Read the pairs in a mapping, in `name=word`, in a list of such, or in the JSON for one.

    A bare word has None for its name.
    """
    if isinstance(entry, str) and entry.strip()[:1] + entry.strip()[-1:] in ("{}", "[]"):
        try:
            entry = json.loads(entry)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"This is not valid JSON ({error}).") from None
    if isinstance(entry, Mapping):
        return list(entry.items())
    if isinstance(entry, list | tuple):
        return [pair for item in entry for pair in parse_pairs(item)]
    if entry is None or entry == "":
        return []
    if not isinstance(entry, str) or "=" not in entry:
        return [(None, entry)]
    name, _, word = entry.rpartition("=")
    return [(name.strip(), word.strip())]


def words_by_column(
    value: object, noun: str, words: Sequence[str], example: str
) -> dict[object, object]:
    """Read an option that gives some columns one of several `words` each."""
    found: dict[object, object] = {}
    for name, word in parse_pairs(value):
        if name is None:
            raise ValueError(f"Give a column and its {noun}, such as {example}.")
        if word not in words:
            raise ValueError(f'Give "{name}" one of the {noun}s {", ".join(words)}.')
        if found.setdefault(_column_name(name), word) != word:
            raise ValueError(f'Column "{name}" is given two {noun}s. Choose one.')
    return found


class RoleOptions(BaseModel):
    """Overrides for what each column is used for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["auto", "table", "series"] = column_option(
        "Whether rows are unrelated records or steps in time.", "auto"
    )
    time_column: str | None = column_option("The time axis: dates or numbers.")
    ignore: tuple[str, ...] = column_option("Columns to leave out.", ())
    keep: tuple[str, ...] = column_option("Columns to use, whatever they look like.", ())
    id_columns: tuple[str, ...] = column_option(
        "Columns that name a row: never features, and repeated in the scores.", ()
    )
    peers: tuple[str, ...] = column_option(
        "Columns within whose groups a row is compared, beside those that are found unasked.", ()
    )
    column_types: dict[str, ColumnType] = column_option("Types, such as zip=categorical.", {})
    label_column: str | None = column_option("Known labels, used only to report on the choice.")
    training_labels: str | None = column_option("A partly filled column of labels to learn from.")

    @field_validator("time_column", "label_column", "training_labels", mode="before")
    @classmethod
    def _blank_column_is_unset(cls, value: object) -> object:
        if isinstance(value, Collection) and not isinstance(value, str):
            raise ValueError("Give the name of a column. Add the values to the data as one")
        return None if value == "" else _column_name(value)

    @field_validator("column_types", mode="before")
    @classmethod
    def _read_column_types(cls, value: object) -> object:
        return words_by_column(value, "type", get_args(ColumnType), "zip=categorical")

    @field_validator("ignore", "keep", "id_columns", "peers", mode="before")
    @classmethod
    def _accept_one_name(cls, value: object) -> object:
        if isinstance(value, str | Integral):
            return () if value == "" else (_column_name(value),)
        if isinstance(value, Iterable) and not isinstance(value, Mapping):
            return tuple(map(_column_name, value))
        return () if value is None else value

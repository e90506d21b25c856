"""Kinds of warning, note and reason that code must recognise after they have become text."""

from collections.abc import Iterable
from dataclasses import dataclass
from string import Formatter
from typing import Self


@dataclass(frozen=True)
class MessageKind:
    """A `str.format` template that both writes a message and recognises it.

    Messages are stored and sent as plain strings, so no tag can travel with them. With the
    wording in this one place, changing it changes no logic.
    """

    template: str

    def format(self, **fields: object) -> str:
        return self.template.format(**fields)

    def matches(self, message: str) -> bool:
        """Whether `format` could have written the whole message, with some fields."""
        literals = [""]
        for text, field, _, _ in Formatter().parse(self.template):
            literals[-1] += text
            literals += [] if field is None else [""]
        if len(literals) == 1:
            return message == literals[0]
        # Not a regular expression, which could backtrack for long over users' text in the fields.
        rest, found = message[len(literals[0]) :], message.startswith(literals[0])
        for literal in filter(None, literals[1:-1]):
            _, separator, rest = rest.partition(literal)
            found = found and bool(separator)
        return found and rest.endswith(literals[-1])


class Counted(str):
    """A warning whose count adds up over the pieces of a file."""

    template: str
    amount: int
    fields: dict[str, object]

    @classmethod
    def of(cls, template: str, count: int, **fields: object) -> Self:
        message = cls(template.format(count=count, **fields))
        message.template, message.amount, message.fields = template, count, fields
        return message


def add_up(messages: Iterable[str], **totals: object) -> list[str]:
    """Give each warning once. Counted ones of one template and `name` keep the first's fields."""
    found: dict[object, str] = {}
    for message in messages:
        if not isinstance(message, Counted):
            found[message] = message
            continue
        first = found.get(key := (message.template, message.fields.get("name")))
        count, fields = message.amount, message.fields
        if isinstance(first, Counted):
            count, fields = count + first.amount, first.fields
        found[key] = Counted.of(message.template, count, **fields | totals)
    return list(found.values())

"""Kinds of warning, note and reason that code must recognise after they have become text."""

from dataclasses import dataclass
from string import Formatter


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

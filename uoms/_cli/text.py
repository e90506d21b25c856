"""Messages on standard error."""

import sys

from uoms.table_io.printing import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)

"""Messages on standard error."""

import sys

from uoms.core.printing import printable


def eprint(message: str) -> None:
    print(printable(message), file=sys.stderr)

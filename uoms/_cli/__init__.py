"""The `uoms` command."""

import io
import signal
import sys
import time

STARTED = time.time()


def main() -> None:
    from uoms._cli.commands import commands
    from uoms._cli.terminal import eprint
    from uoms.core.errors import InputError

    # As an exception, so that scratch files and child processes are cleaned up.
    for ending in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        # nohup ignores SIGHUP, and that stands.
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda number, frame: sys.exit(128 + number))
    # Redirected output on Windows has a code page, which lacks most characters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        commands(prog_name="uoms")
    except InputError as error:
        eprint(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        eprint(f"Error: {error}")
        sys.exit(1)

"""The program that a child process runs: one step or call after another, as its parent orders."""

import importlib
import os
import queue
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from selection.attempts import Attempts
from selection.execution.messages import INSTRUCTION, Order, Parcel, Report
from selection.workspace import Workspace
from table_io.errors import InputError


def _obey(order: Order, send: Callable[[Report], None]) -> Report:
    from selection.execution.perform import perform

    workspace = Workspace(Path(order.workspace))
    attempts = Attempts(workspace, lambda name: send(Report(event="attempt", text=name)))
    try:
        perform(order.step, workspace, attempts)
    except InputError as error:
        return Report(event="refused", text=str(error))
    except OSError as error:
        # Users see the text, and a library's message may hold a path.
        text = f"could not use its files ({error.strerror or type(error).__name__})."
        return Report(event="failed", text=text, errno=error.errno)
    except Exception as error:
        text = f"raised {type(error).__name__}."
        return Report(event="failed", text=text, traceback=traceback.format_exc())
    return Report(event="done")


def _call(parcel: Parcel) -> Report:
    try:
        function, args, kwargs = parcel.open()
        outcome = function(*args, **kwargs)
    except (InputError, OSError) as error:
        outcome = error
    except MemoryError:
        outcome = MemoryError()
    except Exception:
        outcome = RuntimeError(traceback.format_exc())
    return Report(event="done", outcome=Parcel.of(outcome))


def _listen(pipe: TextIO, orders: "queue.Queue[str]") -> None:
    for line in pipe:
        orders.put(line)
    # The parent is gone, however it went. Nobody would stop a hung candidate now.
    os._exit(0)


def main(warm_with: str) -> None:
    # A signal to the whole group is for the parent, and must not look like a candidate's crash.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    # Whatever a library prints goes to standard error, clear of the reports.
    reports = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    orders: queue.Queue[str] = queue.Queue()
    sys.stdin.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    threading.Thread(target=_listen, args=(sys.stdin, orders), daemon=True).start()

    def send(report: Report) -> None:
        try:
            print(report.model_dump_json(), file=reports, flush=True)
        except BrokenPipeError:
            os._exit(0)

    importlib.import_module(warm_with)
    while True:
        order = INSTRUCTION.validate_json(orders.get())
        send(_obey(order, send) if isinstance(order, Order) else _call(order))

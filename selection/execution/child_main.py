"""The program that a child process runs: one step or call after another, as its parent asks."""

import contextlib
import gc
import importlib
import os
import queue
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from uoms.core.errors import InputError
from uoms.selection.execution.interruption import INTERRUPT, InterruptError, Interruption
from uoms.selection.execution.messages import (
    INSTRUCTION,
    READY,
    Preload,
    Reply,
    RunStep,
    SerializedCall,
)
from uoms.selection.steps.libraries import preload
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace


def _reply_to_step(
    instruction: RunStep, send: Callable[[Reply], None], interruption: Interruption
) -> Reply:
    from uoms.selection.execution.run_step import run_step

    def announce(name: str | None) -> None:
        interruption.allow(False)
        send(Reply(event="attempt", text=name))
        interruption.allow(name is not None)

    workspace = Workspace(Path(instruction.workspace))
    try:
        run_step(instruction.step, workspace, FailureGuard(workspace, announce))
    except InterruptError:
        return Reply(event="interrupted")
    except InputError as error:
        return Reply(event="refused", text=str(error))
    except OSError as error:
        # Users see the text, and a library's message may hold a path.
        text = f"could not use its files ({error.strerror or type(error).__name__})."
        return Reply(event="failed", text=text, errno=error.errno)
    except Exception as error:
        text = f"raised {type(error).__name__}."
        return Reply(event="failed", text=text, traceback=traceback.format_exc())
    return Reply(event="done")


def _reply_to_call(call: SerializedCall) -> Reply:
    try:
        function, args, kwargs = call.load()
        outcome = function(*args, **kwargs)
    except (InputError, OSError) as error:
        outcome = error
    except MemoryError:
        outcome = MemoryError()
    except Exception:
        outcome = RuntimeError(traceback.format_exc())
    return Reply(event="done", outcome=SerializedCall.of(outcome))


def _listen(pipe: TextIO, instructions: "queue.Queue[str]", interruption: Interruption) -> None:
    for line in pipe:
        interruption.request(interrupts := line.strip() == INTERRUPT)
        if not interrupts:
            instructions.put(line)
    # The parent is gone, however it went. Nobody would stop a hung candidate now.
    os._exit(0)


def _claim_pipes() -> tuple[TextIO, TextIO]:
    """Move the parent's two pipes off the standard streams, where any library may touch them.

    Whatever a library prints goes to standard error, and its input is empty. On Windows, loading
    SciPy inspects standard input, and would wait for ever behind a thread that is reading it
    (numpy issue 24290).
    """
    requests = os.fdopen(os.dup(0), encoding="utf-8")
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies


def main(preloaded: str) -> None:
    # A signal to the whole group is for the parent, and must not look like a candidate's crash.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    interruption = Interruption()
    warnings.simplefilter("ignore")
    requests, replies = _claim_pipes()
    instructions: queue.Queue[str] = queue.Queue()
    threading.Thread(
        target=_listen, args=(requests, instructions, interruption), daemon=True
    ).start()

    def send(reply: Reply) -> None:
        try:
            print(reply.model_dump_json(), file=replies, flush=True)
        except BrokenPipeError:
            os._exit(0)

    importlib.import_module(preloaded)
    with contextlib.suppress(BrokenPipeError):
        print(READY, file=replies, flush=True)
    # What the imports made is never garbage, and each full collection would walk through it all.
    gc.freeze()
    gc.enable()
    preloads, idle = Preload(modules=[]), False
    while True:
        try:
            seconds = 0 if idle else preloads.after_seconds
            line, idle = instructions.get(timeout=seconds if preloads.modules else None), False
        except queue.Empty:
            preload(preloads.modules.pop(0))
            idle = True
            continue
        match INSTRUCTION.validate_json(line):
            case RunStep() as instruction:
                send(_reply_to_step(instruction, send, interruption))
            case SerializedCall() as call:
                send(_reply_to_call(call))
            case Preload() as modules:
                preloads = modules

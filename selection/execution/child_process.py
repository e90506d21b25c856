"""Starts a child process and talks to it, from the parent's side."""

import contextlib
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

import psutil

from uoms.selection.execution.cuda import CUDA_SETTINGS
from uoms.selection.execution.interruption import INTERRUPT
from uoms.selection.execution.messages import READY, Instruction, Reply

# A fresh interpreter, not multiprocessing: that would run the user's script again, and CUDA
# breaks after a fork. -P keeps the working folder off the path. The parent says where its uoms is,
# since it may have added that folder to its own path.
_PROGRAM = """\
import gc, sys
gc.disable()
sys.path.insert(0, sys.argv[1])
import uoms
del sys.path[0]
from uoms.selection.execution.child_main import main
main(sys.argv[2])
"""

# One thread each: the children already fill the cores, and sums stay in one order.
_THREAD_SETTINGS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Left alone, glibc gives each large temporary array back, and the next is faulted in afresh.
_MEMORY_SETTINGS = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(96 << 20),
}


class ChildDiedError(Exception):
    """The process ended without being asked to."""

    def __init__(self, code: int) -> None:
        super().__init__(f"signal {-code}" if code < 0 else f"exit code {code}")
        self.code = code


class ChildProcess:
    def __init__(self, preloaded: str = "uoms.selection.execution.run_step") -> None:
        """Start the process. It imports `preloaded` at once, rather than while someone waits."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[3]), preloaded],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            env=_MEMORY_SETTINGS
            | CUDA_SETTINGS
            | os.environ
            | dict.fromkeys(_THREAD_SETTINGS, "1"),
            start_new_session=True,
        )
        self.ready = False
        """Whether it has made its first imports."""
        self._lines: queue.Queue[str | None] = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as pipe:
            for line in pipe:
                self.ready |= line.endswith(f"{READY}\n")
                # Start-up hooks may print before the child has claimed the pipe.
                if line.startswith('{"event"') and line.endswith("\n"):
                    self._lines.put(line)
        self._lines.put(None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, instruction: Instruction) -> None:
        self._write(instruction.model_dump_json())

    def interrupt(self) -> None:
        self._write(INTERRUPT)

    def _write(self, line: str) -> None:
        # If the child has died, `receive` says so.
        with contextlib.suppress(OSError):
            print(line, file=self._process.stdin, flush=True)

    def receive(self, seconds: float) -> Reply | None:
        try:
            line = self._lines.get(timeout=seconds)
        except queue.Empty:
            return None
        if line is None:
            raise ChildDiedError(self._process.wait())
        return Reply.model_validate_json(line)

    def memory_mb(self) -> int:
        """Return the resident memory without mapped files, which the system can drop at will."""
        try:
            memory = psutil.Process(self._process.pid).memory_info()
        except psutil.Error:
            return 0
        return int(memory.rss - getattr(memory, "shared", 0)) >> 20

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

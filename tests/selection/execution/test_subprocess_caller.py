import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from uoms.core.errors import InputError, TooLargeError
from uoms.selection.execution.subprocess_caller import SubprocessCaller
from uoms.table_io.read import read_table


@pytest.fixture(scope="module")
def caller():
    before = set(psutil.Process().children())
    with SubprocessCaller(memory_mb=400, seconds=600) as caller:
        yield caller
    assert set(psutil.Process().children()) <= before


def test_one_other_process_runs_call_after_call(caller):
    assert caller.run(os.getpid) == caller.run(os.getpid) != os.getpid()


@pytest.mark.parametrize(
    ("call", "raised", "message"),
    [
        ((read_table, b"%PDF-1.7"), InputError, "PDF"),
        ((os.stat, "/nothing/here"), FileNotFoundError, "No such file"),
        ((divmod, 1, 0), RuntimeError, "ZeroDivisionError"),
        ((signal.raise_signal, signal.SIGSEGV), InputError, r"ended its process \(signal 11\)"),
        ((signal.raise_signal, signal.SIGKILL), InterruptedError, "was ended"),
        ((bytearray, 2**60), TooLargeError, "more memory"),
        ((exec, "import time; hoard = b'x' * 2**29; time.sleep(600)"), TooLargeError, "400 MB"),
    ],
)
def test_trouble_comes_back_as_an_error_and_the_next_call_works(caller, call, raised, message):
    with pytest.raises(raised, match=message):
        caller.run(*call)
    assert caller.run(divmod, 7, 2) == (3, 1)


def test_a_call_that_never_ends_is_stopped():
    with (
        SubprocessCaller(memory_mb=4000, seconds=0.1) as caller,
        pytest.raises(TooLargeError, match="longer"),
    ):
        caller.run(time.sleep, 3600)


def test_a_library_that_reads_standard_input_does_not_wait_behind_the_parents_pipe():
    """On Windows, SciPy's Fortran runtime does as much while it loads."""
    with SubprocessCaller(memory_mb=4000, seconds=120) as caller:
        assert os.path.samestat(caller.run(os.fstat, 0), Path(os.devnull).stat())
        assert caller.run(os.read, 0, 1) == b""
        assert caller.run(divmod, 7, 2) == (3, 1)

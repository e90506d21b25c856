"""Finds out whether the child processes could train on CUDA."""

import ctypes
import subprocess
import sys

_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_PROBE = "import sys, torch; sys.exit(not torch.cuda.is_available())"


def has_cuda() -> bool:
    """Ask another process, and only where there is a driver, as torch is slow and large."""
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return subprocess.run([sys.executable, "-P", "-c", _PROBE], capture_output=True).returncode == 0

"""Tells whether there may be a GPU, without the second that importing torch takes."""

import ctypes
import sys

_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"


def has_cuda_driver() -> bool:
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def may_use_gpu(device: str) -> bool:
    return device != "cpu" and has_cuda_driver()

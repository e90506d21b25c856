"""CUDA as the children find it. No card is needed: torch's answers are simulated."""

import os

import pytest

from uoms.selection.execution import cuda
from uoms.selection.execution.subprocess_caller import SubprocessCaller

TORCH = """
import time
from unittest.mock import MagicMock

cuda = MagicMock(is_available=lambda: True)

def ones(*shape, device):
    assert device == "cuda"
    {kernel}
"""


@pytest.mark.parametrize(
    ("kernel", "seconds", "found"),
    [
        ("return MagicMock()", 120, True),
        ("raise RuntimeError('CUDA error: no kernel image is available')", 120, False),
        ("time.sleep(3600)", 1, False),
    ],
)
def test_a_card_counts_only_if_it_runs_a_kernel(kernel, seconds, found, tmp_path, monkeypatch):
    (tmp_path / "torch.py").write_text(TORCH.format(kernel=kernel))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("ctypes.CDLL", lambda name: None)
    monkeypatch.setattr(cuda, "_PROBE_SECONDS", seconds)
    assert cuda.has_cuda() == found


def test_a_childs_torch_compiles_no_kernels_and_the_users_settings_stay(monkeypatch):
    monkeypatch.delenv("TORCH_DISABLE_NATIVE_JIT", raising=False)
    monkeypatch.setenv("CUBLAS_WORKSPACE_CONFIG", ":16:8")
    asked = "__import__('torch')._native.common_utils.check_native_jit_disabled()"
    with SubprocessCaller(memory_mb=4000, seconds=600) as caller:
        assert caller.run(os.getenv, "TORCH_DISABLE_NATIVE_JIT") == "1"
        # An older torch has no such kernels.
        if caller.run(eval, "hasattr(__import__('torch'), '_native')"):
            assert caller.run(eval, asked)
        assert caller.run(os.getenv, "CUBLAS_WORKSPACE_CONFIG") == ":16:8"

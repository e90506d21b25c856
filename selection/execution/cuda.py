"""Finds out whether the child processes could train on CUDA."""

import subprocess
import sys

from uoms.core.cuda import has_cuda_driver

# torch.cuda.is_available() is true even for a card that the build has no kernels for.
_PROBE = "import torch; torch.ones(2, device='cuda').add(1).sum().item()"
_PROBE_SECONDS = 120

CUDA_SETTINGS = {
    # torch sends some of an ensemble's products to a Triton kernel, which needs a C compiler.
    "TORCH_DISABLE_NATIVE_JIT": "1",
    # torch's docs ask for this, or cuDNN's recurrent layers may not be deterministic.
    "CUBLAS_WORKSPACE_CONFIG": ":4096:2",
}
"""A process that trains has these variables, unless the user has set them."""


def has_cuda() -> bool:
    """Run a kernel in another process, and only where there is a driver, as torch is slow."""
    if not has_cuda_driver():
        return False
    try:
        probe = [sys.executable, "-P", "-c", _PROBE]
        subprocess.run(probe, capture_output=True, check=True, timeout=_PROBE_SECONDS)
    except (OSError, subprocess.SubprocessError):
        return False
    return True

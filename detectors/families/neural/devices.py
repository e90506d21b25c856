"""Chooses where a network trains. torch is imported only if there may be a GPU."""

import sys

from uoms.core.cuda import has_cuda_driver
from uoms.detectors.base.detector import Device, FitContext


def choose_device(wanted: Device) -> str:
    # Once torch is imported, asking it is free, and it also knows AMD's cards.
    if wanted == "cpu" or not ("torch" in sys.modules or has_cuda_driver()):
        return "cpu"
    import torch

    return "cuda" if torch.cuda.is_available() else "cpu"


def claim_device(fitting: FitContext) -> str:
    """Choose the device, and record it with the fit."""
    fitting.ran_on = choose_device(fitting.device)
    if fitting.device == "cuda" and fitting.ran_on == "cpu":
        # There was one when the selection was accepted, but its worker has left.
        fitting.notes.append("found no CUDA device, and trained on the CPU")
    return fitting.ran_on

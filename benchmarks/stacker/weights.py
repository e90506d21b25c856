"""The stacker's two networks, trained on all the open families or with one fold held out."""

from collections.abc import Sequence
from pathlib import Path

import joblib
import safetensors.numpy

from benchmarks.choosing.cases import Case
from benchmarks.families import fold_of
from benchmarks.stacker.examples import make_examples
from benchmarks.stacker.training import train
from uoms.detectors.arrays import State, prefixed
from uoms.detectors.families.stacker.network import prefix_for


def trained_weights(cases: Sequence[Case], cache: Path, held_out: int | None = None) -> Path:
    """Give the file of the weights, which is made unless `cache` has it."""
    path = cache / "stacker" / f"{'all' if held_out is None else f'without-{held_out}'}.safetensors"
    if path.exists():
        return path
    examples = joblib.Memory(path.parent, verbose=0).cache(make_examples)
    used = [c for c in cases if c.kind == "table" and not c.sealed and not c.seed]
    used = [case for case in used if fold_of(case.family) != held_out]
    weights: State = {}
    for known_good in (False, True):
        found = joblib.Parallel(-1)(joblib.delayed(examples)(case, known_good) for case in used)
        weights |= prefixed(prefix_for(known_good), train([e for each in found for e in each]))
    path.write_bytes(safetensors.numpy.save(weights))
    return path

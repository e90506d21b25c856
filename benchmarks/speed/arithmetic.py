"""How far a default selection is from the time of its bare arithmetic on these cores.

That is the multiplications of its distances and networks, and its exponentials and logarithms,
counted in one run and timed at the best rate that NumPy reaches here. It is a floor: finding the
nearest of those distances, sorting and moving memory all count as free.
"""

import tempfile
import time
import timeit
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import Harness, print_table
from benchmarks.rig.command import in_turns, select
from uoms.core.limits import Limits
from uoms.detectors.families.neural.mlp import ForwardPass
from uoms.detectors.families.stacker.neighbours import NeighbourScores
from uoms.detectors.neighbours.distances import ReferencePoints
from uoms.selection.execution.run_step import run_step
from uoms.selection.execution.workflow import plan_steps
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import accept
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.read import read_table

TURNS = 3
_FUNCTIONS = ("exp", "log", "log1p", "tanh", "arcsinh")
_MATRIX_SIDE, _VECTOR_LENGTH = 1000, 10_000

Operation = tuple[str, str]
"""A function of NumPy's, and the type of its numbers."""


def _steps_in_this_process(file: Path) -> float:
    started, options = time.process_time(), parse_options({"device": "cpu"})
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder))
        accept(read_table(file, options), options, workspace, None)
        for step in plan_steps(*workspace.request.read().stages, has_budget=False):
            run_step(step, workspace, FailureGuard(workspace, lambda name: None))
    return time.process_time() - started


@contextmanager
def _counting() -> Iterator[Counter[Operation]]:
    counts, patches = Counter[Operation](), ExitStack()

    def count(owner: object, name: str, work: Callable[..., tuple[Operation, int]]) -> None:
        original = getattr(owner, name)

        def counted(*arguments: Any, **keywords: Any) -> Any:
            operation, times = work(*arguments)
            counts[operation] += times
            return original(*arguments, **keywords)

        patches.enter_context(patch.object(owner, name, counted))

    def of_function(name: str, values: Any) -> tuple[Operation, int]:
        return (name, np.result_type(np.asarray(values), np.float32).name), np.size(values)

    def of_layers(network: Any, batch: Any, passes: int) -> tuple[Operation, int]:
        weights = sum(layer.size for layer in network.layers)
        return ("matmul", "float32"), passes * weights * batch.shape[1]

    doubles = "matmul", "float64"
    with patches:
        for name in _FUNCTIONS:
            count(np, name, partial(of_function, name))
        count(ReferencePoints, "squared_steps", lambda own, x, *_: (doubles, x.size * len(own)))
        count(NeighbourScores, "_search", lambda own, x: (doubles, x.size * own._lifted.shape[2]))
        count(ForwardPass, "__init__", lambda own, network, x: of_layers(network, x[0], 1))
        count(
            ForwardPass,
            "_to_first_layer",
            lambda own, gradient, learn: of_layers(own._network, gradient, 1 + learn),
        )
        yield counts


def _seconds_each(name: str, kind: str) -> float:
    """Time one multiplication with its addition, or one value of a function."""
    rng = np.random.default_rng(0)
    if name == "matmul":
        matrix = rng.random((_MATRIX_SIDE, _MATRIX_SIDE)).astype(kind)
        call, count = partial(np.matmul, matrix, matrix), _MATRIX_SIDE**3
    else:
        values = (0.5 + rng.random(_VECTOR_LENGTH)).astype(kind)
        call, count = partial(getattr(np, name), values), _VECTOR_LENGTH
    return min(timeit.repeat(call, number=3, repeat=5)) / 3 / count


def report(harness: Harness) -> None:
    lines, cores = [], Limits.from_environment().workers
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        for table in harness.tables:
            frame = harness.read(table).drop(columns="label")
            frame.to_csv(file := Path(folder, "table.csv"), index=False)
            with _counting() as counts:
                _steps_in_this_process(file)
            bare = sum(times * _seconds_each(*each) for each, times in counts.items()) / cores
            warm = min(_steps_in_this_process(file) for _ in range(TURNS)) / cores
            (whole,) = in_turns(TURNS, partial(select, file))
            figures = *(f"{x:.2f}" for x in (bare, warm, whole)), f"{whole / bare:.1f}"
            lines.append([table, *figures])
    headings = "Bare arithmetic, s", "The steps, warm, s", "The whole process, s", "Whole ÷ bare"
    print_table(["Table", *headings], lines)

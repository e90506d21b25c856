"""Selections and services, run for real."""

from contextlib import contextmanager

import psutil

from benchmarks.rig.installation import UOMS, Installation
from uoms.selection.options.schema import parse_options
from uoms.selection.steps.intake import accept
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.read import read_table

ENDLESS = {"family": "AutoEncoder", "params": {"steps": 1_000_000, "hidden": [512, 512]}}
"""A real candidate that trains for hours."""


def lay_out(folder, data, **given):
    options, workspace = parse_options(given), Workspace(folder)
    accept(read_table(data, options), options, workspace, None)
    return workspace


def judged_lines(workspace):
    return workspace.compared_lines.read()[-len(workspace.read_split().judged) :]


def score(model, data):
    return model.score(read_table(data, expected=model.expected)).frame


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def serving(folder, command=(UOMS,), **settings):
    """`uoms serve` on a free port, working in `folder`. Yields a client and the service."""
    with Installation(folder, command, **settings) as installation:
        yield installation.serve()

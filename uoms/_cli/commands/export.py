"""`uoms export`: a model to an MLflow folder, or a whole result to a tracking server."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uoms._cli.commands.flags import Server, flag
from uoms._cli.terminal import echo
from uoms.core.errors import InputError
from uoms.core.paths import expanded

if TYPE_CHECKING:
    from uoms._library.model import Model

commands = typer.Typer()

_tracking = partial(flag, panel="MLflow tracking")


@commands.command()
def export(
    result: Annotated[
        str, typer.Argument(help="The --out of `uoms select`; with --server, a selection's id.")
    ] = "uoms-output",
    server: Server = None,
    candidate: Annotated[str | None, flag("In place of the recommended model.")] = None,
    out: Annotated[
        Path | None, flag("Log nothing; write an MLflow folder, a .zip or a .uoms file.")
    ] = None,
    tracking_uri: Annotated[
        str | None, _tracking("Such as sqlite:///mlflow.db.", envvar="MLFLOW_TRACKING_URI")
    ] = None,
    experiment: Annotated[str, _tracking("Made if new.", envvar="MLFLOW_EXPERIMENT_NAME")] = "uoms",
    register: Annotated[str | None, _tracking("Register the model under this name.")] = None,
    alias: Annotated[str | None, _tracking("Point this at the new version: champion.")] = None,
) -> None:
    """Log a selection's run, ranking and model to MLflow, and register the model."""
    if out is not None and (register or alias):
        raise InputError("--out only writes files. Leave it out to log and register the model.")
    if alias and not register:
        raise InputError("--alias needs --register NAME.")
    if out is None and not tracking_uri:
        raise InputError("Give --tracking-uri, or --out to write the model without a server.")
    if out is None and find_spec("mlflow") is None:
        raise InputError(
            "Logging needs MLflow. Install uoms with its extra: pip install '.[mlflow]'"
        )
    with _open_result(result, server, candidate) as (folder, model):
        if out is not None:
            model.save(out, "uoms" if out.suffix == ".uoms" else "mlflow")
            echo(f"Wrote {out}")
            return
        # MLflow would otherwise report this use to its makers.
        os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
        from uoms._cli.mlflow_tracking import TrackingTarget, log_result

        target = TrackingTarget(str(tracking_uri), experiment, register, alias)
        log_result(folder, model, result if server else folder.resolve().name, target)


@contextmanager
def _open_result(
    result: str, server: str | None, candidate: str | None
) -> Iterator[tuple[Path, "Model"]]:
    """Yield a folder with the result's files, and the model to export."""
    from uoms._library.model import load
    from uoms._library.selection import reopen

    if server is None:
        folder = expanded(result)
        if candidate or not (folder / "ranking.json").is_file():
            selection = reopen(folder)
            yield folder, selection.export(candidate) if candidate else selection.model
        else:
            yield folder, load(folder / "model.uoms")
        return
    from uoms._cli.remote import connected

    with connected(server) as client, tempfile.TemporaryDirectory(prefix="uoms-") as name:
        remote = client.selection(result)
        model = remote.export(candidate) if candidate else remote.model
        remote.save(name)
        yield Path(name), model

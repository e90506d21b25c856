"""A result as an MLflow run, with its model."""

import logging
import re
from pathlib import Path
from typing import Any, NamedTuple

import mlflow
import typer
from mlflow.exceptions import MlflowException
from pydantic import ValidationError

from uoms._cli.terminal import echo, eprint
from uoms._library.model import Model
from uoms._library.selection import ranking_frame
from uoms.core.errors import InputError
from uoms.selection.workspace.ranking import Ranking

_LONGEST_PARAM = 500
_PASSWORD = re.compile(r"(://[^/:@\s]*):[^/\s]*@")


class TrackingTarget(NamedTuple):
    tracking_uri: str
    experiment: str
    register: str | None
    alias: str | None


class _Flavor:
    """Wraps a model for `mlflow.models.Model.log`, so that the model gets its run's id."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def save_model(self, path: str, mlflow_model: Any) -> None:
        self._model.save(path, "mlflow")
        ours = mlflow.models.Model.load(path)
        for name in ("flavors", "signature", "metadata"):
            setattr(mlflow_model, name, getattr(ours, name))
        mlflow_model.save(str(Path(path, "MLmodel")))


def log_result(folder: Path, model: Model, run_name: str, target: TrackingTarget) -> None:
    try:
        ranking = Ranking.model_validate_json((folder / "ranking.json").read_bytes())
    except (FileNotFoundError, ValidationError):
        raise InputError(f'"{folder}" holds no ranking.json that uoms wrote.') from None
    logging.getLogger("mlflow").setLevel(logging.ERROR)
    try:
        mlflow.set_tracking_uri(target.tracking_uri)
        mlflow.set_experiment(target.experiment)
        with mlflow.start_run(run_name=run_name) as run:
            mlflow.log_params(_params(ranking, model))
            mlflow.log_metrics(_metrics(ranking, model))
            table = ranking_frame(ranking).astype({"params": str, "notes": str})
            mlflow.log_table(table, "candidates.json")
            for name in ("ranking.json", "report.html"):
                if (folder / name).is_file():
                    mlflow.log_artifact(str(folder / name))
            logged = mlflow.models.Model.log(None, _Flavor(model), name="model")
        echo(f"Logged run {run.info.run_id}, with the model {logged.model_uri}")
        if target.register:
            version = mlflow.register_model(logged.model_uri, target.register).version
            echo(f"Registered models:/{target.register}/{version}")
            if target.alias:
                client = mlflow.MlflowClient()
                client.set_registered_model_alias(target.register, target.alias, version)
                echo(f"It is now models:/{target.register}@{target.alias}")
    except MlflowException as error:
        eprint("Error: MLflow says: " + _PASSWORD.sub(r"\1@", error.message))
        status = error.get_http_status_code()  # type: ignore[no-untyped-call]
        raise typer.Exit(2 if status < 500 else 1) from None


def _params(ranking: Ranking, model: Model) -> dict[str, str]:
    manifest = model._model.manifest
    given = {name: value for name, value in manifest.options.items() if value not in (None, [], {})}
    found = given | {
        "members": " + ".join(member.name for member in manifest.members),
        "revision": ranking.revision,
        "dataset_sha256": manifest.dataset_sha256,
        "uoms_version": manifest.libraries.get("uoms"),
    }
    return {name: str(value)[:_LONGEST_PARAM] for name, value in found.items()}


def _metrics(ranking: Ranking, model: Model) -> dict[str, float]:
    """Collect the metrics of the exported model, which need not be the recommended one."""
    manifest = model._model.manifest
    names = [member.name for member in manifest.members]
    found: dict[str, float] = {
        "rows": ranking.rows.total,
        "candidates": len(ranking.ranking),
        "threshold": manifest.threshold,
    }
    if manifest.contamination is not None:
        found["contamination"] = manifest.contamination
    quality = None
    if len(names) == 1:
        for entry in (each for each in ranking.ranking if each.name == names[0]):
            found, quality = found | {"rank": entry.rank, **entry.metrics}, entry.evaluation
    if names == [member.name for member in ranking.recommended.members]:
        found |= ranking.stability.model_dump(include={"same_first", "same_flags"})
        found["flagged"] = ranking.recommended.flagged
        quality = ranking.evaluation.recommended if ranking.evaluation else None
    return found | {f"true_{name}": value for name, value in quality or ()}

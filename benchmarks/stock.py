"""Run our candidates as stock PyOD detectors, in the loop that a user would write."""

import contextlib
import importlib
import io
import signal
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, get_args

import joblib
import numpy as np
import pandas as pd

from uoms.detectors.arrays import Floats, Rows
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.families.kernels import rbf_gamma, typical_variance
from uoms.detectors.preprocessing.encoding import Preprocessing
from uoms.selection.options.schema import Options
from uoms.selection.steps.calibrate import calibrate
from uoms.selection.steps.intake import accept
from uoms.selection.steps.prepare import prepare
from uoms.selection.surrogates.injection import AnomalyInjection, Injection
from uoms.selection.workspace.failure_guard import FailureGuard
from uoms.selection.workspace.folder import Workspace
from uoms.table_io.read import read_table

LIMIT_SECONDS = 300
STOPPED = "stopped"

_MODULES = {
    "FeatureBagging": "feature_bagging",
    "AutoEncoder": "auto_encoder",
    "DeepSVDD": "deep_svdd",
}
_SAME_NAME = {"n_neighbors", "perplexity", "bandwidth", "subset_size", "n_components", "kernel"}
_SAME_NAME |= {"nu", "support_fraction", "dis_measure", "n_clusters", "n_bins", "method"}
_SAME_NAME |= {"ref_set", "max_samples"}


def leading_settings(candidate: Candidate, width: int) -> dict[str, Any]:
    """Return the settings that a candidate is named after, as PyOD spells them."""
    given = candidate.params
    settings: dict[str, Any] = {name: given[name] for name in given.keys() & _SAME_NAME}
    match candidate.family:
        case "PCA" if given["components"] != "all":
            part = "n_components" if given["components"] == "major" else "n_selected_components"
            return {part: max(1, width // 2)}
        case "AutoEncoder":
            return {"hidden_neuron_list": [*given["hidden"], given["latent_dim"]], "verbose": 0}
        case "VAE":
            return {"latent_dim": given["latent_dim"], "verbose": 0}
        case "DeepSVDD":
            return {"n_features": width, "hidden_neurons": given["hidden"]}
        case "FeatureBagging":
            return {"estimator_params": settings}
        case "LUNAR":
            return {"n_neighbours": given["n_neighbors"]}
    return settings


def all_settings(candidate: Candidate, rows: Rows) -> dict[str, Any]:
    """Translate a candidate's named settings, sizes and kernel widths. Training stays PyOD's."""
    given, (count, width) = candidate.params, rows.shape
    settings = leading_settings(candidate, width)
    hidden = given.get("hidden", [])
    match candidate.family:
        case "KDE":
            settings["bandwidth"] *= typical_variance(rows) ** 0.5 * count ** (-1 / (width + 4))
        case "KPCA" | "OCSVM":
            settings["gamma"] = rbf_gamma(rows, given["gamma"])
        case "IForest" | "INNE":
            settings["n_estimators"] = given["n_estimators"]
        case "LMDD":
            settings["n_iter"] = given["n_iter"]
        case "VAE":
            settings |= {"encoder_neuron_list": hidden, "decoder_neuron_list": hidden[::-1]}
        case "ALAD":
            settings["latent_dim"] = given["latent_dim"]
        case "AnoGAN":
            settings |= {"latent_dim_G": given["latent_dim"], "G_layers": hidden[::-1]}
            settings["D_layers"] = hidden
    return settings


def detector_class(family: str) -> Any:
    family = family.replace("-", "_")
    module = importlib.import_module(f"pyod.models.{_MODULES.get(family, family.lower())}")
    return getattr(module, family)


def fitted(family: str, settings: dict[str, Any], rows: Rows) -> Any:
    import torch

    np.random.seed(0)  # noqa: NPY002
    torch.manual_seed(0)
    detector = detector_class(family)(**settings)
    detector.fit(rows)
    return detector


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        yield


_AGAIN_SECONDS = 1


class OverdueError(BaseException):
    """A call ran out of time. This is no Exception, which some PyOD detectors would catch."""


@contextlib.contextmanager
def stopped_after(seconds: float) -> Iterator[None]:
    """Raise OverdueError after `seconds`, or as soon after as compiled code returns."""

    overdue = False

    def stop(*signal_and_frame: object) -> NoReturn:
        nonlocal overdue
        overdue = True
        # Again shortly, since Python drops an exception that is raised in a ctypes callback.
        signal.setitimer(signal.ITIMER_REAL, _AGAIN_SECONDS)
        raise OverdueError

    before = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    except SystemError as error:
        # numba turns an exception from a signal handler into a SystemError.
        if not overdue:
            raise
        raise OverdueError from error
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    if overdue:
        raise OverdueError


@dataclass(frozen=True)
class Outcome:
    seconds: float
    scores: Floats | None = None
    """The array has one line of scores for each set of rows."""
    failure: str | None = None


def run_one(
    candidate: Candidate, training: Rows, scored: Sequence[Rows], limit: float = LIMIT_SECONDS
) -> Outcome:
    started, scores, failure = time.perf_counter(), None, None
    try:
        with quietly(), stopped_after(limit):
            detector = fitted(candidate.family, all_settings(candidate, training), training)
            scores = np.array([np.ravel(detector.decision_function(rows)) for rows in scored])
    except OverdueError:
        scores, failure = None, STOPPED
    except Exception as error:
        failure = type(error).__name__
    return Outcome(time.perf_counter() - started, scores, failure)


def run_loop(
    candidates: Sequence[Candidate], training: Rows, scored: Sequence[Rows]
) -> dict[str, Outcome]:
    """Run the candidates on every core, slowest first, so that no core is left to end alone."""
    slow = ("AnoGAN", "ROD", "LMDD", "SOD", "SOS", "KPCA", "DeepSVDD", "LUNAR")
    ordered = sorted(candidates, key=lambda c: (*slow, c.family).index(c.family))
    calls = (joblib.delayed(run_one)(candidate, training, scored) for candidate in ordered)
    outcomes = joblib.Parallel(n_jobs=-1, batch_size=1, max_nbytes=None)(calls)
    return {candidate.name: outcome for candidate, outcome in zip(ordered, outcomes, strict=True)}


@dataclass(frozen=True)
class SameRows:
    """These are the rows that a selection with the default options gives its candidates."""

    preprocessing: Preprocessing
    training: Rows
    judged_and_copies: list[Rows]


def same_rows(table: pd.DataFrame, seed: int = 0) -> SameRows:
    with tempfile.TemporaryDirectory() as folder:
        workspace, options = Workspace(Path(folder)), Options(seed=seed)
        accept(read_table(table, options), options, workspace, None)
        prepare(workspace)
        calibrate(workspace, FailureGuard(workspace))
        split, planted = workspace.read_split(), workspace.surrogate_states[AnomalyInjection].read()
        copies = {kind: split.judged_rows.copy() for kind in get_args(Injection)}
        for kind, copy in copies.items():
            copy[planted[f"{kind}.positions"]] = planted[f"{kind}.rows"]
        scored = [split.judged_rows, *copies.values()]
        return SameRows(workspace.preprocessing.read(), np.array(split.training.rows), scored)

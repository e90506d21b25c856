"""What is settled at submission for a deep ensemble, or one of its networks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uoms.core.errors import InputError
from uoms.detectors.arrays import Floats
from uoms.detectors.catalogue.candidate import Candidate
from uoms.detectors.catalogue.presets import PRESETS
from uoms.detectors.families.committees.committee import Committee
from uoms.detectors.families.committees.regression import lack_of_labels
from uoms.detectors.families.committees.settings import FIVE_NETWORKS
from uoms.detectors.families.sequence.autoencoders import WindowAutoencoder
from uoms.detectors.pipeline.detector import without_pipeline
from uoms.selection.options.schema import Options
from uoms.selection.workspace.records import StoredRequest
from uoms.table_io.base.names import listing
from uoms.table_io.timeline.stretches import order_lines


def voting_as_published(options: Options) -> Options:
    """Ensembles that run on their own flag by their own thresholds, unless one is asked for.

    The usual rule reads a threshold from the spread of the scores, and a vote has none to read.
    """
    if not (options.candidates and options.reads_threshold_from_scores):
        return options
    detectors = (without_pipeline(each.detector()) for each in options.resolve_candidates())
    alone = all(isinstance(each, Committee) for each in detectors)
    return options.model_copy(update={"contamination": "own"}) if alone else options


def require_ensembles_can_run(
    request: StoredRequest, lines: pd.DataFrame, known: Floats | None
) -> None:
    """Refuse an ensemble that cannot run. `known` has the training label of each line.

    Only a candidate that was asked for by name is refused. One from a preset, or one that does not
    suit some group, is skipped later with its reason.
    """
    options = request.options
    named = tuple(each for each in options.candidates or () if each not in PRESETS)
    if not named:
        return
    asked = options.model_copy(update={"candidates": named}).resolve_candidates()
    checked = [each for each in asked if _is_ensemble_or_its_network(each)]
    for candidate in checked:
        problems = [*_option_problems(candidate, request)]
        if not problems and request.group is None:
            problems += _data_problems(candidate, request, lines, known)
        if problems:
            raise InputError(f'Candidate "{candidate.name}" {problems[0]}.')
    # A pipeline has a rule for gaps.
    if sum(each.steps is None for each in checked) == len(request.candidates):
        _require_finite(request, lines)


def _is_ensemble_or_its_network(candidate: Candidate) -> bool:
    detector = without_pipeline(candidate.detector())
    published = isinstance(detector, WindowAutoencoder) and detector.params.quantile is not None
    return published or isinstance(detector, Committee) or candidate.name in FIVE_NETWORKS


def _option_problems(candidate: Candidate, request: StoredRequest) -> Iterator[str]:
    options = request.options
    if candidate.series_only and request.timeline is None:
        yield "needs a series. Set kind to series if the rows are in time order"
    if not candidate.needs.labels:
        return
    if options.refits:
        yield "learns from the labels after train_rows, and so cannot be refitted on all rows"
    if options.training_labels is None:
        judges = " (label_column only judges, and never teaches)" if options.label_column else ""
        yield f"needs labels. Name their column as training_labels{judges}"
    if options.train_rows is None:
        yield (
            "needs train_rows: its members learn from that many leading rows, and its regression "
            "from the labels after them"
        )


def _data_problems(
    candidate: Candidate, request: StoredRequest, lines: pd.DataFrame, known: Floats | None
) -> Iterator[str]:
    detector, train_rows = without_pipeline(candidate.detector()), request.options.train_rows
    kinds = list(request.features.values())
    if len(kinds) < detector.needs.min_columns and "categorical" not in kinds:
        yield "gives each member some of the columns, so it needs at least 2, and there is 1"
    parts = detector.candidates if isinstance(detector, Committee) else [candidate]
    window = max(
        (w for part in parts if isinstance(w := part.params.get("window"), int)), default=1
    )
    if (training := train_rows or request.rows // 2) < 2 * window:
        yield (
            f"needs a training part of at least two windows of {window} rows, and it has "
            f"{training:,}. Raise train_rows to {2 * window}, or set a shorter window"
        )
    if detector.needs.labels and known is not None:
        later = _after_training(request, lines, known)
        if lack := lack_of_labels(later[~np.isnan(later)] == 1):
            yield f"{lack}. Label a stretch that holds both, or change train_rows"


def _after_training(request: StoredRequest, lines: pd.DataFrame, known: Floats) -> Floats:
    if request.timeline is None:
        return known[request.options.train_rows :]
    ordered = order_lines(lines, request.timeline)
    present = ordered.lines >= 0
    in_order = np.where(ordered.scored[present], known[ordered.lines[present]], np.nan)
    return in_order[request.options.train_rows :]


def _require_finite(request: StoredRequest, lines: pd.DataFrame) -> None:
    """Iliopoulos (2023) has no rule for gaps, so on its own the method takes ours only when asked.
    A deployment's refit cannot ask."""
    options = request.options
    if request.timeline is None or options.max_gap is not None or options.refit:
        return
    gaps = lines[list(request.features)].replace([np.inf, -np.inf], np.nan).isna().sum()
    if gaps.any():
        where = listing(list(gaps.index[gaps > 0]))
        raise InputError(
            f"The deep ensembles take only finite values, and {gaps.sum():,} in {where} are "
            "missing or infinite. Mend them, or set max_gap to the steps that may be filled in."
        )

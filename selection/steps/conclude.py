"""Step 4: rank the fitted candidates, and export the first."""

from functools import partial
from typing import get_args

import numpy as np

from detectors.model_file import pack
from selection.aggregation.kemeny import TIME_LIMIT_SECONDS
from selection.atomic import write_whole
from selection.attempts import Attempts
from selection.budget import seconds_until
from selection.export import build_model
from selection.export_time import skip_slow_leaders
from selection.options import Injection
from selection.ranking import Member, Recommended
from selection.report import Contest, build_ranking, list_skipped
from selection.standings import aggregate, measure
from selection.workspace import Workspace
from table_io.errors import InputError

_LEAST_KEMENY_SECONDS = 0.2


def conclude(
    workspace: Workspace, attempts: Attempts, deadline: float | None = None, threads: int = 1
) -> None:
    options = workspace.request.read().options
    # A winner that fails on the whole table is skipped like any other, and the rest ranked again.
    while not workspace.ranking.exists():
        contest = _hold_contest(workspace, deadline)
        order = [
            contest.candidates[i] for i in contest.standings.orders[options.leading_aggregation]
        ]
        if deadline is not None and skip_slow_leaders(
            workspace, order, deadline, threads, attempts
        ):
            continue
        winner = order[0].name
        still_working = partial(attempts.announce, winner)
        build = partial(
            build_model,
            workspace,
            winner,
            refit=options.refit,
            threads=threads,
            on_part=still_working,
        )
        if (built := attempts.run(winner, build, reads_files=True)) is None:
            continue
        model, scores = built
        write_whole(workspace.model, pack(model))
        workspace.scores.write(scores)
        recommended = Recommended(
            members=[Member(name=winner, weight=1.0)],
            threshold=model.manifest.threshold,
            flagged=int(scores["is_anomaly"].sum()),
            unscored=int(scores["score"].isna().sum()),
            refit=options.refit,
            look_back=model.manifest.look_back,
            look_ahead=model.manifest.look_ahead,
        )
        workspace.ranking.write(build_ranking(workspace, contest, recommended))


def _hold_contest(workspace: Workspace, deadline: float | None) -> Contest:
    request, planted = workspace.request.read(), workspace.planted.read()
    candidates = [c for c in request.candidates if not workspace.failure(c.name).exists()]
    if not candidates:
        reasons = "; ".join(f"{s.name}: {s.reason}" for s in list_skipped(workspace)[:5])
        raise InputError(f"No candidate could be ranked. {reasons}.")
    stored = [workspace.arrays(candidate.name, "scores").read() for candidate in candidates]
    scores = {part: np.array([each[part] for each in stored]) for part in stored[0]}
    metrics = measure(
        scores["judged"],
        scores["cohesion"][:, 0],
        {kind: (scores[kind], planted[f"{kind}.positions"]) for kind in get_args(Injection)},
        workspace.calibration.read().contamination.surrogate_value,
        request.options,
    )
    seconds = min(TIME_LIMIT_SECONDS, max(_LEAST_KEMENY_SECONDS, seconds_until(deadline) / 3))
    series = request.timeline is not None
    standings = aggregate(metrics, request.options, series=series, seconds=seconds)
    return Contest(candidates, scores["judged"], standings)

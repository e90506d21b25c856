"""Tests each sensor for stationarity and finds redundant ones, to help choose a pipeline."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field

from uoms.core.errors import InputError
from uoms.detectors.arrays import TINY, Floats
from uoms.detectors.pipeline.correlation import LIMITS, Coefficient, correlations, redundant
from uoms.detectors.pipeline.learning import filtered
from uoms.detectors.pipeline.steps import PipelineSteps, Strictness
from uoms.detectors.preprocessing.columns import Columns
from uoms.detectors.preprocessing.preparation import learn_preprocessing, prepare_lines
from uoms.selection.options.schema import Options
from uoms.selection.steps.intake import survey_table
from uoms.selection.workspace.records import features_of
from uoms.table_io.base.names import listing
from uoms.table_io.base.options import ReadOptions
from uoms.table_io.base.schemas import Profile
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits
from uoms.table_io.base.table import Table
from uoms.table_io.profile.profiler import LABEL_ADVICE
from uoms.table_io.profile.roles import IN_ID_COLUMNS, IN_IGNORE, LABELS, LIKE_A_LABEL
from uoms.table_io.read import read_table
from uoms.table_io.survey import BESIDE_READINGS, LITTLE_DATA, SEVERAL_MACHINES, THE_SENSOR
from uoms.table_io.timeline.learning import MANY_REPEATED_TIMES
from uoms.table_io.timeline.options import LayoutOptions

LEVEL = 0.05
TESTED_ROWS, FEWEST_ROWS = 20_000, 20
MAX_COLUMNS = 300

_AS_MEANT = {IN_IGNORE, IN_ID_COLUMNS, THE_SENSOR, BESIDE_READINGS, *LABELS.values()}

Verdict = Literal["stationary", "not stationary", "unclear", "constant", "not tested"]


class Stationarity(BaseModel):
    column: str
    verdict: Verdict = Field(description="`unclear` if the two tests disagree at 5%.")
    adf_statistic: float | None = None
    adf_p: float | None = Field(default=None, description="Low speaks against a unit root.")
    kpss_statistic: float | None = None
    kpss_p: float | None = Field(
        default=None, description="Low speaks against stationarity. Its table spans 0.01 to 0.1."
    )


class Diagnostics(BaseModel):
    pipeline: PipelineSteps | None = Field(description="Its filters were applied first.")
    rows: int = Field(description="Those that the correlations are of.")
    tested_rows: int = Field(description="The end of the longest stretch, which the tests read.")
    stationarity: list[Stationarity]
    left_out: dict[str, str] = Field(description="Dead sensors and the like, each with the reason.")
    correlations: dict[Coefficient, list[list[float]]] = Field(
        description="In the order of `stationarity`."
    )
    redundant: dict[Strictness, list[str]] = Field(description="What each filter would drop.")
    warnings: list[str]


class DiagnosticsOptions(BaseModel):
    """The options of a selection that diagnostics take, beside those for reading the file."""

    pipeline: str | dict[str, Any] | None = Field(
        default=None, description="Test the rows as this pipeline's filters leave them."
    )
    train_rows: int | None = Field(default=None, description="Only this many leading rows.")


OPTIONS = (ReadOptions, LayoutOptions, DiagnosticsOptions)


def diagnose_file(file: Path, options: Options, limits: SizeLimits) -> Diagnostics:
    return diagnose(read_table(file.read_bytes(), options, None, limits), options, limits)


def diagnose(table: Table, options: Options, limits: SizeLimits = LOCAL_LIMITS) -> Diagnostics:
    """Test all the rows, or only the leading `train_rows`."""
    if options.group_by:
        raise InputError("Diagnostics are of one machine. Give its rows, without group_by.")
    whole = options.model_copy(update={"kind": "series", "train_rows": None})
    try:
        (found := survey_table(table, whole, limits)).require_usable()
    except InputError as error:
        raise type(error)(_for_one_machine(str(error))) from None
    profile, lines = found.parts[0].profile, found.parts[0].lines
    assert profile.series is not None
    timeline = profile.series.timeline()
    preprocessing = learn_preprocessing(lines, features_of(profile), timeline)
    if len((columns := Columns.of(preprocessing)).names) > MAX_COLUMNS:
        raise InputError(f"Diagnostics take at most {MAX_COLUMNS} columns. Ignore some.")
    series = prepare_lines(lines, preprocessing, timeline).series.head(options.train_rows or 2**62)
    steps = options.steps_for(time_aware=False)
    rows = filtered(steps, series, columns.discrete) if steps else series.rows
    end = int(series.before.argmax())
    tested = rows[end - min(series.before[end], TESTED_ROWS - 1) : end + 1]
    matrices, greedy = correlations(rows), steps.greedy if steps else None
    left_out = _left_out(profile)
    return Diagnostics(
        pipeline=steps,
        rows=len(rows),
        tested_rows=len(tested),
        stationarity=[
            Stationarity(column=name, verdict="not tested") if discrete else _test(name, values)
            for name, discrete, values in zip(
                columns.names, columns.discrete, tested.T, strict=True
            )
        ],
        left_out=left_out,
        correlations={name: each.round(6).tolist() for name, each in matrices.items()},
        redundant={
            level: [columns.names[i] for i in np.flatnonzero(redundant(matrices, level, greedy))]
            for level in LIMITS
        },
        warnings=list(_warnings(profile, left_out)),
    )


def _left_out(profile: Profile) -> dict[str, str]:
    """Find every column that was left out unasked, since a stuck sensor is itself a finding."""
    assert profile.series is not None
    clocks = (profile.reading.clock_columns or {}).values()
    # A long table's sensors are no columns.
    return dict.fromkeys(profile.series.dropped, LITTLE_DATA) | {
        column.name: column.reason
        for column in profile.columns
        if column.reason and column.reason not in _AS_MEANT and column.name not in clocks
    }


def _warnings(profile: Profile, left_out: dict[str, str]) -> Iterator[str]:
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name in left_out if left_out[name] == reason]
        advice = " List a measurement in keep." if reason == LIKE_A_LABEL else ""
        yield f"Not tested: {listing(names)} ({reason}).{advice}"
    # A selection's advice about labels names an option that diagnostics lack.
    yield from (_for_one_machine(w) for w in profile.warnings if not LABEL_ADVICE.matches(w))


def _for_one_machine(text: str) -> str:
    if SEVERAL_MACHINES.matches(text) or MANY_REPEATED_TIMES.matches(text):
        return f"{text} Diagnostics take no group_by: give the rows of one machine."
    return text


def _test(name: str, values: Floats) -> Stationarity:
    from statsmodels.tsa.stattools import adfuller, kpss

    if np.ptp(values) <= 1e3 * TINY:
        return Stationarity(column=name, verdict="constant")
    figures = [np.nan]
    if len(values) >= FEWEST_ROWS:
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, OverflowError):
            figures = [*adfuller(values)[:2], *kpss(values)[:2]]
    if not np.isfinite(figures).all():
        return Stationarity(column=name, verdict="not tested")
    adf, adf_p, level, kpss_p = figures
    votes = int(adf_p < LEVEL) + int(kpss_p >= LEVEL)
    verdicts: tuple[Verdict, ...] = "not stationary", "unclear", "stationary"
    return Stationarity(
        column=name,
        verdict=verdicts[votes],
        adf_statistic=adf,
        adf_p=adf_p,
        kpss_statistic=level,
        kpss_p=kpss_p,
    )

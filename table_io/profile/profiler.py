"""Describes a table: each column's role and range, and whether the rows form a series."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from uoms.core.errors import InputError
from uoms.core.messages import MessageKind
from uoms.table_io.base.names import listing, tidy_name
from uoms.table_io.base.options import RoleOptions
from uoms.table_io.base.schemas import ColumnProfile, Profile, Role
from uoms.table_io.base.table import Table
from uoms.table_io.profile.roles import (
    CONSTANT,
    IN_ID_COLUMNS,
    IN_IGNORE,
    LABELS,
    LIKE_A_LABEL,
    UNUSED_TIME,
    reason_to_ignore,
    reason_unusable,
)
from uoms.table_io.profile.time_axis import find_time_axis, varying_dates

MIN_ROWS = 20
LABEL_ADVICE = MessageKind(
    'Column "{name}" looks like a label, so it is not a feature. Set label_column '
    "to report against it, or list it in keep if it is a measurement."
)


def profile_table(table: Table, roles: RoleOptions | None = None) -> Profile:
    """Give every column a role. Raises InputError if `roles` names a column that cannot serve."""
    roles = roles or RoleOptions()
    left_out = {table.column_name(name, "ignore"): IN_IGNORE for name in roles.ignore}
    named = _label_columns(table, roles)
    kept = _kept(table, roles)
    left_out |= dict.fromkeys(_id_columns(table, roles), IN_ID_COLUMNS)
    found = {name: None if name in kept else reason_to_ignore(table, name) for name in table.types}
    # The labels have no say in whether this is a series: that decides the split, and so the choice.
    labels = {name: LABELS[option] for name, option in named.items()}
    time_column = None
    if roles.time_column is not None:
        time_column = _given_time_column(table, roles.time_column, left_out)
    elif roles.kind != "table":
        time_column = find_time_axis(table, roles, found | left_out | labels, left_out)
    if time_column and roles.kind == "table":
        left_out[time_column], time_column = UNUSED_TIME, None
    if time_column in named:
        raise InputError(
            f'Column "{time_column}" is the time axis, so it cannot be the {named[time_column]}.'
        )
    reasons = found | left_out | labels

    warnings = list(table.warnings)
    warnings += [LABEL_ADVICE.format(name=n) for n in reasons if reasons[n] == LIKE_A_LABEL]
    dated = varying_dates(table, left_out)
    if dated and roles.kind == "auto" and time_column is None:
        warnings.append(
            f'Column "{dated[0]}" holds dates, but the rows do not look like steps in time and '
            "are treated as a table. Set kind to series if they are."
        )
    is_series = roles.kind == "series" or time_column is not None
    return Profile(
        rows=len(table.frame),
        kind="series" if is_series else "table",
        time_column=time_column,
        warnings=warnings,
        columns=[_describe(table, name, reasons[name], time_column) for name in table.types],
        reading=table.reading,
    )


def require_usable(profile: Profile) -> None:
    """Raise InputError unless there is enough in the table to choose a detector."""
    if profile.rows < MIN_ROWS:
        rows = "1 row" if profile.rows == 1 else f"{profile.rows} rows"
        raise InputError(f"The data has {rows}. Give at least {MIN_ROWS} rows to learn from.")
    if profile.features:
        return
    by_reason = defaultdict(list)
    for column in profile.columns:
        by_reason[(column.reason or "the time axis").split(":")[0]].append(column.name)
    why = "; ".join(f"{reason}: {listing(names, 5)}" for reason, names in by_reason.items())
    problem = f"No column can be a feature ({why})"
    if {column.reason for column in profile.columns} == {CONSTANT}:
        names = [column.name for column in profile.columns]
        problem = f"The data has only constant columns ({listing(names, 5)})"
    raise InputError(f"{problem}. Give at least one column of numbers or categories that vary.")


def _label_columns(table: Table, roles: RoleOptions) -> dict[str, str]:
    """Map each column of labels to the option that names it."""
    named: dict[str, str] = {}
    for option in LABELS:
        if (given := getattr(roles, option)) is None:
            continue
        if named.setdefault(name := table.column_name(given, option), option) != option:
            raise InputError(
                f'Column "{name}" is both the label_column and the training_labels, so the choice '
                "would be judged on what it learned from. Choose one."
            )
    return named


def _id_columns(table: Table, roles: RoleOptions) -> list[str]:
    ids = [table.column_name(name, "id_columns") for name in roles.id_columns]
    for option in ("time_column", *LABELS):
        if (name := tidy_name(getattr(roles, option) or "")) in ids:
            raise InputError(f'Column "{name}" is both in id_columns and the {option}. Choose one.')
    return ids


def _kept(table: Table, roles: RoleOptions) -> list[str]:
    kept = [table.column_name(name, "keep") for name in roles.keep]
    rivals = {
        "in ignore": roles.ignore,
        "in id_columns": roles.id_columns,
        **{f"the {option}": [getattr(roles, option) or ""] for option in LABELS},
        "the time_column": [roles.time_column or ""],
    }
    for name in kept:
        for rival, names in rivals.items():
            if name in map(tidy_name, names):
                raise InputError(f'Column "{name}" is both in keep and {rival}. Choose one.')
        if reason := reason_unusable(table, name):
            raise InputError(
                f'Column "{name}" is in keep, but cannot be a feature ({reason}). Take it out.'
            )
        if table.types[name] in ("datetime", "text"):
            raise InputError(
                f'Column "{name}" is in keep, but its type is {table.types[name]}, which cannot '
                f"be a feature. Take it out, or set column_types to {name}=categorical."
            )
    return kept


def _given_time_column(table: Table, given: str, left_out: Collection[str]) -> str:
    name = table.column_name(given, "time_column")
    dates = {clock: date for date, clock in (table.reading.clock_columns or {}).items()}
    name = dates.get(name, name)
    if name in left_out:
        raise InputError(f'Column "{name}" is both the time_column and in ignore. Choose one.')
    values = table.filled(name)
    if table.types[name] not in ("datetime", "numeric") or values.empty:
        example = f', such as "{str(values.iloc[0])[:40]}"' if len(values) else ""
        raise InputError(
            f'time_column "{name}" holds neither dates nor numbers{example}. '
            "Name another column, or set date_format to the pattern of its dates."
        )
    return name


def _describe(table: Table, name: str, reason: str | None, time: str | None) -> ColumnProfile:
    values, kind = table.filled(name), table.types[name]
    role: Role = "time" if name == time else "ignored" if reason else "feature"
    low = high = mean = None
    if kind == "datetime" and len(values):
        zone = "Z" if name in table.zoned else ""
        low, high = values.min().isoformat() + zone, values.max().isoformat() + zone
    elif kind == "numeric" and len(values):
        numbers = values.to_numpy()
        low, high = float(numbers.min()), float(numbers.max())
        # Scaling by a power of two is exact, and keeps a sum of huge values finite.
        scale = 2.0**64 if max(-low, high) > 1e280 else 1.0
        mean = min(max(float(np.mean(numbers / scale)) * scale, low), high)
    return ColumnProfile(
        name=name,
        type=kind,
        role=role,
        missing=len(table.frame) - len(values),
        reason=reason if role == "ignored" else None,
        min=low,
        max=high,
        mean=mean,
    )

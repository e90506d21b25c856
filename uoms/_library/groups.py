"""The result of a selection with `group_by`."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

import pandas as pd

from uoms._library import saved_copy
from uoms._library.model import Model
from uoms._library.selection import OUTPUT_FILES, FinishedSelection, Selection
from uoms.core.atomic import write_atomic
from uoms.core.errors import InputError
from uoms.core.paths import expanded
from uoms.detectors.model.id_columns import ids_among, names_in_scores
from uoms.detectors.model.model_file import unpack
from uoms.report.notebook import groups_html
from uoms.selection.results.score_formats import to_csv
from uoms.selection.workspace.ranking import Ranking
from uoms.table_io.base.names import listing

INDEX_FILE = "groups.csv"

_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class GroupedSelection:
    """What `uoms.select` returns with `group_by`: one selection for each value of that column.

    Attributes:
        children: Each group's `Selection`, by its value as text.
        errors: The reason, for each group that has no selection.
    """

    def __init__(self, children: dict[str, Selection], errors: dict[str, str]) -> None:
        self.children, self.errors = children, errors

    @property
    def ranking(self) -> pd.DataFrame:
        """The children's rankings, one under another, with a `group` column."""
        return self._stacked(child.ranking for child in self.children.values())

    @property
    def scores(self) -> pd.DataFrame:
        """The children's scores, one under another, with a `group` column."""
        return self._stacked(_without_group(child.scores) for child in self.children.values())

    @property
    def model(self) -> Model:
        """Raises `InputError`, since each group has its own: use `children[group].model`."""
        raise InputError(
            "With group_by each group has its own model, as .children[group].model. "
            f"The groups are: {listing(list(self.children))}."
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write a folder for each child, and `groups.csv`, which lists them."""
        save_groups(self.children, self.errors, expanded(folder))

    def _stacked(self, frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
        pairs = zip(self.children, frames, strict=True)
        return pd.concat([frame.assign(group=group) for group, frame in pairs])

    def __repr__(self) -> str:
        return f"<uoms.GroupedSelection of {listing(list(self.children), 5)}>"

    def _repr_html_(self) -> str:
        return describe_groups(self.children, self.errors)


def _without_group(scores: pd.DataFrame) -> pd.DataFrame:
    """Rename an ID that is called "group"."""
    return scores.rename(columns=names_in_scores(ids_among(scores), beside=["group"]))


def describe_groups(children: Mapping[str, FinishedSelection], errors: Mapping[str, str]) -> str:
    rankings = {group: Ranking.model_validate(child.details) for group, child in children.items()}
    return groups_html(rankings, errors)


def save_groups(
    children: Mapping[str, FinishedSelection], errors: Mapping[str, str], root: Path
) -> None:
    lines, earlier = [], _earlier_folders(root)
    for group in errors.keys() & earlier.keys():
        _remove_results(root / earlier[group])
    for (group, child), name in zip(
        children.items(), _folder_names(children, earlier), strict=True
    ):
        child.save(root / name)
        recommended = child.details["recommended"]
        members = " + ".join(member["name"] for member in recommended["members"])
        lines.append((group, name, members, recommended["flagged"], ""))
    lines += [(group, "", "", None, error) for group, error in errors.items()]
    index = pd.DataFrame(lines, columns=["group", "folder", "recommended", "flagged", "error"])
    write_atomic(root / INDEX_FILE, to_csv(index.astype({"flagged": "Int64"})))


def _earlier_folders(root: Path) -> dict[str, str]:
    """Find whose results an earlier run left in which folder. Programs may load them from there."""
    found = {}
    for file in sorted(root.glob("*/model.uoms"), reverse=True):
        with suppress(InputError):
            if group := unpack(file).manifest.group:
                found[group.value] = file.parent.name
    return found


def _remove_results(folder: Path) -> None:
    saved_copy.require_no_verdicts_lost(folder)
    shutil.rmtree(folder / saved_copy.FOLDER, ignore_errors=True)
    for name in OUTPUT_FILES:
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def _folder_names(groups: Iterable[str], earlier: Mapping[str, str]) -> Iterator[str]:
    """Name each group's folder. Only letters and digits are kept, so a value is never a path."""
    taken = {name.casefold() for name in earlier.values()}
    for group in groups:
        stem = re.sub(r"[^\w-]+", "-", group)[:48].strip("-") or "group"
        name = stem = f"group-{stem}" if _WINDOWS_DEVICE.fullmatch(stem) else stem
        numbers = count(2)
        while name.casefold() in taken:
            name = f"{stem}-{next(numbers)}"
        taken.add((name := earlier.get(group, name)).casefold())
        yield name

"""The copy of a selection that is kept beside its results, so that it can be reviewed later."""

import tempfile
from pathlib import Path

from uoms.core.atomic import link_or_copy
from uoms.core.errors import InputError
from uoms.selection.workspace.folder import REVISIONS, RevisionFiles, Workspace

FOLDER = ".selection"


def latest_revision(workspace: Workspace) -> int:
    """Find the last revision. On this machine, a later one's folder is named by its number."""
    return max((int(each.name) for each in workspace.root.glob(f"{REVISIONS}/[0-9]*")), default=1)


def revision_files(workspace: Workspace, revision: int) -> RevisionFiles:
    return workspace.revision(None if revision == 1 else str(revision))


def require_no_verdicts_lost(folder: Path, workspace: Workspace | None = None) -> None:
    """Refuse a folder that holds verdicts, unless `workspace` carries on from them."""
    stored = Workspace(folder / FOLDER)
    if (revision := latest_revision(stored)) == 1:
        return
    verdicts = revision_files(stored, revision).read_verdicts()
    if workspace is not None and stored.is_copy_of(workspace):
        if revision_files(workspace, revision).read_verdicts() != verdicts:
            raise InputError(
                f'"{folder}" has been reviewed meanwhile, and holds {len(verdicts):,} verdicts '
                "that would be lost. Open it again, and give your latest verdicts once more."
            )
    else:
        raise InputError(
            f'"{folder}" holds {len(verdicts):,} verdicts that would be lost. Choose another '
            "folder, or delete that one."
        )


def store(workspace: Workspace, folder: Path) -> None:
    """Copy the selection into `folder`. It, and each revision, appears whole or not at all."""
    require_no_verdicts_lost(folder, workspace)
    folder.mkdir(parents=True, exist_ok=True)
    stored = Workspace(folder / FOLDER)
    with tempfile.TemporaryDirectory(prefix=f"{FOLDER}-", dir=folder) as name:
        drafts = Path(name)
        if not stored.is_copy_of(workspace):
            _copy(workspace.root, drafts / "new")
            if stored.root.exists():
                stored.root.rename(drafts / "old")
            (drafts / "new").rename(stored.root)
        for revision in range(latest_revision(stored) + 1, latest_revision(workspace) + 1):
            target = revision_files(stored, revision).root
            _copy(revision_files(workspace, revision).root, drafts / target.name)
            target.parent.mkdir(exist_ok=True)
            (drafts / target.name).rename(target)


def fetch(folder: Path, target: Path) -> Workspace:
    """Copy the selection that is saved in `folder` to a new workspace at `target`."""
    if not Workspace(folder / FOLDER).ranking.exists():
        groups = sorted(each.parent.name for each in folder.glob(f"*/{FOLDER}"))
        advice = "Give a folder that `uoms select --out` or `save` wrote."
        if groups:
            advice = f'Give one of the folders in it, such as "{folder / groups[0]}".'
        raise InputError(f'"{folder}" holds no selection. {advice}')
    _copy(folder / FOLDER, target)
    (workspace := Workspace(target)).create()
    return workspace


def _copy(source: Path, target: Path) -> None:
    # Not copytree, which would report a full disk without saying so.
    target.mkdir()
    for entry in source.iterdir():
        (_copy if entry.is_dir() else link_or_copy)(entry, target / entry.name)

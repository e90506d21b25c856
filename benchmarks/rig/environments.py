"""Wheels of the checkout, and new virtual environments that hold what a user would install."""

import subprocess
import venv
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

PROJECT = Path(__file__).parents[2]
SKINNY_PROJECT = PROJECT / "skinny"


def build_wheel(project: Path, folder: Path) -> Path:
    (wheel,) = WheelBuilder(str(project)).build(directory=str(folder), versions=["standard"])
    return Path(wheel)


def new_environment(folder: Path, *wanted: str | Path, cwd: Path | None = None) -> Path:
    """Install with pip, at the tested versions, and return the folder of programs."""
    venv.create(folder, with_pip=True, symlinks=True)
    pins = ("--constraint", PROJECT / "constraints.txt")
    command = [folder / "bin" / "python", "-m", "pip", "install", *pins, *wanted]
    ran = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    if ran.returncode:
        raise RuntimeError(ran.stdout[-2000:] + ran.stderr[-2000:])
    return folder / "bin"

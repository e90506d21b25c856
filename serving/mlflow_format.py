"""A model as an MLflow pyfunc model: our own file, and what MLflow needs to load it.

Writing one needs no MLflow. To load it, MLflow calls `uoms._load_pyfunc` with the file's path.
"""

import json
import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import names_in_scores
from uoms.detectors.model.manifest import Manifest
from uoms.serving.wheel import own_wheel

LOADER, DATA = "uoms", "data/model.uoms"
_PINNED = ("numpy", "pandas", "scipy")
_ID_TYPES = {"integer": "long", "float": "double", "text": "string"}
"""MLflow has the other types under our names."""


def mlflow_files(model: FittedModel, content: bytes) -> dict[str, bytes]:
    """Return the files of the MLflow model by path. `content` is the model's own file."""
    python, (wheel_name, wheel) = platform.python_version(), own_wheel()
    # By its path: under the bare name, an index might give somebody else's package.
    requirements = ["mlflow-skinny>=3.1", *_pins(model.manifest), f"wheels/{wheel_name}"]
    flavor = {
        "loader_module": LOADER,
        "data": DATA,
        "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
        "python_version": python,
    }
    documents: dict[str, dict[str, Any]] = {
        "MLmodel": {
            "flavors": {"python_function": flavor},
            "signature": _signature(model),
            "metadata": {"threshold": f"{model.manifest.threshold!r}"},
        },
        "python_env.yaml": {
            "python": python,
            "build_dependencies": ["pip"],
            "dependencies": ["-r requirements.txt"],
        },
        "conda.yaml": {
            "name": "uoms",
            "channels": ["conda-forge"],
            "dependencies": [f"python={python}", "pip", {"pip": requirements}],
        },
    }
    return {name: _yaml(fields).encode() for name, fields in documents.items()} | {
        "requirements.txt": "".join(f"{each}\n" for each in requirements).encode(),
        DATA: content,
        f"wheels/{wheel_name}": wheel,
    }


def _pins(manifest: Manifest) -> Iterator[str]:
    """Pin what the scores depend on to the versions here, which are known to work together."""
    # PyOD and plug-ins may count on scikit-learn, which uoms-skinny lacks.
    extras = manifest.extra_requirements and ["scikit-learn", *manifest.extra_requirements]
    for name in dict.fromkeys([*_PINNED, *extras]):
        with suppress(PackageNotFoundError):
            # A build's label, as in 2.13.0+cpu, is not on every index.
            name += f"=={version(name).partition('+')[0]}"
        yield name


def _yaml(fields: dict[str, Any], indent: str = "") -> str:
    """Write YAML. The values are ASCII text or lists of it, which YAML writes as JSON does."""
    return "".join(
        f"{indent}{name}:\n{_yaml(value, indent + '  ')}"
        if isinstance(value, dict)
        else f"{indent}{name}: {json.dumps(value)}\n"
        for name, value in fields.items()
    )


def _signature(model: FittedModel) -> dict[str, str]:
    """Name every column that could matter, since MLflow drops those that a signature lacks.

    Their type is "any", or MLflow would refuse 61 for a double and blanks for a string.
    """
    manifest, required = model.manifest, model.expected.required
    grid = manifest.timeline and manifest.timeline.grid
    optional = {
        manifest.time_column,
        manifest.group and manifest.group.column,
        *model.optional_columns,
        *manifest.reading.qualities,
        *((grid.quality_column, *grid.constant_columns) if grid else ()),
    }
    clocks = (manifest.reading.clock_columns or {}).items()
    optional |= {clock for date, clock in clocks if date in optional}
    inputs = [
        {"type": "any", "name": name, "required": name in required}
        for name in manifest.columns
        if name in required or name in optional
    ]
    outputs = [
        {"type": "double", "name": "score", "required": True},
        {"type": "boolean", "name": "is_anomaly", "required": True},
    ]
    if grid and manifest.time_column:
        kind = "datetime" if manifest.columns[manifest.time_column] == "datetime" else "double"
        outputs.append({"type": kind, "name": "timestamp", "required": True})
    for given, name in names_in_scores(manifest.id_columns).items():
        own = (manifest.reading.id_types or {}).get(given, "text")
        outputs.append({"type": _ID_TYPES.get(own, own), "name": name, "required": False})
    params = [
        {"name": "top", "type": "long", "default": 0, "shape": None},
        {"name": "explain", "type": "boolean", "default": False, "shape": None},
    ]
    parts = {"inputs": inputs, "outputs": outputs, "params": params}
    return {name: json.dumps(part) for name, part in parts.items()}

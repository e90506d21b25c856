"""The model file: a zip of a JSON manifest and safetensors. Loading runs no code from it."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import safetensors.numpy
from pydantic import ValidationError

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.base.detector import RestoreError
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.manifest import FORMAT_VERSION, Manifest
from uoms.detectors.preprocessing.series import Series
from uoms.table_io.base.size_limits import LOCAL_LIMITS, SizeLimits

MANIFEST = "manifest.json"

_MAX_TRIAL_CELLS = 1 << 27
_BENEATH_PYOD = ("scikit-learn", "numpy")
_GET_ANOTHER = "Save or download the model again."


def _member_file(index: int) -> str:
    return f"members/{index}.safetensors"


def pack(model: FittedModel) -> bytes:
    """Write a model file. The same model always gives the same bytes: the zip holds no times."""
    files = {
        _member_file(index): safetensors.numpy.save(detector.state)
        for index, detector in enumerate(model.detectors)
    }
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = model.manifest.model_copy(update={"checksums": checksums})
    return zip_files({MANIFEST: manifest.model_dump_json(indent=1).encode(), **files})


def zip_files(files: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def unpack(
    source: Path | bytes, limits: SizeLimits = LOCAL_LIMITS, *, to_score: bool = True
) -> FittedModel:
    """Read a model file. Unless it is `to_score`, skip the trial, which fits PyOD's members."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
    except OSError as error:
        raise InputError(
            f"Cannot read the model file {error.filename}: {error.strerror}."
        ) from None
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            f"This is not a uoms model file, or it was cut off. {_GET_ANOTHER}"
        ) from None
    with archive:
        if MANIFEST not in archive.namelist():
            raise InputError(
                f"This is not a uoms model file: the zip has no {MANIFEST}. {_GET_ANOTHER}"
            )
        limits.check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        try:
            return _read(archive, to_score)
        except InputError:
            raise
        except ValidationError as error:
            problem = first_problem(error)
            raise InputError(
                f"The model's manifest is wrong: {problem.where}: {problem.message}. {_GET_ANOTHER}"
            ) from None
        except Exception as error:
            # Damage can surface anywhere, from inflating the zip to scoring the trial row.
            raise _damaged(repr(error)) from error


def _damaged(why: str) -> InputError:
    return InputError(f"The model file is damaged: {why}. {_GET_ANOTHER}")


def _read(archive: zipfile.ZipFile, to_score: bool) -> FittedModel:
    fields = json.loads(archive.read(MANIFEST))
    if fields["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"The model file has format {fields['format_version']}, and this uoms reads up to "
            f"format {FORMAT_VERSION}. Upgrade uoms."
        )
    manifest = Manifest.model_validate(fields)
    detectors = []
    for index, member in enumerate(manifest.members):
        name = _member_file(index)
        content = archive.read(name)
        if hashlib.sha256(content).hexdigest() != manifest.checksums.get(name):
            raise _damaged(f"{name} does not match its checksum")
        detectors.append(member.detector(safetensors.numpy.load(content)))
    model = FittedModel(manifest, tuple(detectors))
    if unknown := model.needed_columns - manifest.columns.keys():
        raise _damaged(f'its manifest gives no type for column "{min(unknown)}"')
    timeline = manifest.timeline
    if timeline and set(timeline.sensors) != manifest.preprocessing.spans().keys():
        raise _damaged("its sensors are not the columns it scores")
    try:
        if to_score and not _scores_typical_rows(model):
            raise _damaged("it cannot score a typical row")
    except RestoreError as error:
        raise _cannot_restore(manifest, error) from None
    return model


def _cannot_restore(manifest: Manifest, error: RestoreError) -> InputError:
    made_with = manifest.libraries
    names = [name for name in (*manifest.extra_requirements, *_BENEATH_PYOD) if name in made_with]
    pins = " ".join(f"{name}=={made_with[name].partition('+')[0]:.40}" for name in names)
    return InputError(
        f"The model cannot be used here: it {error}. Install the versions that made it "
        f"(pip install {pins}), or select again."
    )


def _scores_typical_rows(model: FittedModel) -> bool:
    typical, count = model.manifest.preprocessing.typical_row(), model.reach.back + 1
    if count * len(typical) > _MAX_TRIAL_CELLS:
        return False
    trial = Series.unbroken(np.tile(typical, (count, 1)), np.arange(float(count)))
    return bool(np.isfinite(model.score_prepared(trial)[-1]))

"""Rows and scores as the tensors of the Open Inference Protocol, in JSON or as binary data."""

import json
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from uoms.core.errors import InputError
from uoms.core.validation import first_problem
from uoms.detectors.model.descriptions import ModelSummary
from uoms.detectors.model.fitted import FittedModel
from uoms.detectors.model.id_columns import ids_among, names_in_scores
from uoms.selection.results.batch_scores import parse_explain
from uoms.selection.results.score_formats import to_list
from uoms.selection.results.top_rows import parse_top
from uoms.serving.body_formats import BodyFormat, ScoreColumns, to_json_list
from uoms.table_io.base.names import listing
from uoms.table_io.base.size_limits import SizeLimits
from uoms.table_io.formats.json_text import json_object

_Unsigned = Literal["UINT8", "UINT16", "UINT32", "UINT64"]
_Signed = Literal["INT8", "INT16", "INT32", "INT64"]
Datatype = Literal["BOOL", _Unsigned, _Signed, "FP16", "FP32", "FP64", "BYTES"]

_INPUT_TYPES: dict[str, Datatype] = {"numeric": "FP64", "boolean": "BOOL"}
_OUTPUT_TYPES: dict[str, Datatype] = {"score": "FP64", "is_anomaly": "BOOL", "timestamp": "BYTES"}
_ID_TYPES: dict[str, Datatype] = {"integer": "INT64", "float": "FP64", "boolean": "BOOL"}
_BY_DTYPE: dict[str, Datatype] = {"f": "FP64", "b": "BOOL", "i": "INT64", "u": "UINT64"}
_FEW_CELLS = 1 << 12


class TensorMetadata(BaseModel):
    name: str
    datatype: Datatype
    shape: list[int]


class InputTensor(BaseModel):
    name: str
    datatype: Datatype
    shape: list[Annotated[int, Field(ge=0, lt=2**31)]] = Field(max_length=2)
    parameters: dict[str, Any] | None = None
    data: list[Any] | None = None


class RequestedOutput(BaseModel):
    name: str
    parameters: dict[str, Any] | None = None


class InferenceRequest(BaseModel):
    id: str | None = None
    parameters: dict[str, Any] | None = None
    inputs: list[InputTensor] = Field(min_length=1)
    outputs: list[RequestedOutput] | None = None


class ModelMetadata(BaseModel):
    name: str
    versions: list[str]
    platform: str = "uoms"
    inputs: list[TensorMetadata]
    outputs: list[TensorMetadata]

    @classmethod
    def of(cls, name: str, versions: list[str], model: ModelSummary) -> "ModelMetadata":
        def vector(name: str, datatype: Datatype) -> TensorMetadata:
            return TensorMetadata(name=name, datatype=datatype, shape=[-1])

        timed = model.timeline is not None and model.timeline.time_column in model.columns
        ids = {name: _ID_TYPES.get(kind, "BYTES") for name, kind in model.id_columns.items()}
        columns = (model.columns | model.optional_columns).items()
        inputs = [vector(n, ids.get(n) or _INPUT_TYPES.get(kind, "BYTES")) for n, kind in columns]
        outputs = [vector(n, _OUTPUT_TYPES[n]) for n in _OUTPUT_TYPES if timed or n != "timestamp"]
        outputs += [vector(own, ids[given]) for given, own in names_in_scores(ids).items()]
        return cls(name=name, versions=versions, inputs=inputs, outputs=outputs)


@dataclass(frozen=True)
class TensorFormat(BodyFormat):
    """The protocol's format, which takes a tensor for each column, or one of rows by columns."""

    name: str
    version: int
    json_bytes: int | None = None
    """The length of the request's JSON, if binary data follows it."""

    def read(
        self, body: bytes, model: FittedModel, limits: SizeLimits
    ) -> tuple[object, InferenceRequest]:
        request, arrays = _parse(body[: self.json_bytes], limits), {}
        rest = memoryview(body)[len(body) if self.json_bytes is None else self.json_bytes :]
        for tensor in request.inputs:
            if tensor.name in arrays:
                raise InputError(f'Input "{tensor.name:.80}" is given twice.')
            limits.check_shape(*(*tensor.shape, 1, 1)[:2])
            arrays[tensor.name], rest = _array(tensor, rest)
        if len(rest):
            raise InputError(f"The body has {len(rest):,} bytes more than its inputs take.")
        return _as_rows(arrays, model), request

    def top_of(self, request: InferenceRequest) -> int | None:
        return parse_top((request.parameters or {}).get("top"))

    def explains(self, request: InferenceRequest) -> bool:
        asked = parse_explain((request.parameters or {}).get("explain"))
        return asked or any(output.name == "reasons" for output in request.outputs or ())

    def write(
        self, columns: ScoreColumns, request: InferenceRequest
    ) -> tuple[dict[str, Any], bytes]:
        found: dict[str, NDArray[Any]] = {"score": columns.scores, "is_anomaly": columns.flags}
        if columns.frame is not None:
            found |= _beside_scores(columns.frame)
        if columns.rows is not None:
            found["row"] = columns.rows.astype(np.int64)
        outputs, tail = [], []
        binary = (request.parameters or {}).get("binary_data_output")
        for wanted in request.outputs or [RequestedOutput(name=name) for name in found]:
            if (array := found.get(wanted.name)) is None:
                known = listing(list(found))
                raise InputError(f'There is no output "{wanted.name:.80}". They are: {known}.')
            output = TensorMetadata(
                name=wanted.name,
                datatype=_BY_DTYPE.get(array.dtype.kind, "BYTES"),
                shape=[len(array)],
            ).model_dump()
            if (wanted.parameters or {}).get("binary_data", binary):
                tail.append(_to_bytes(array))
                outputs.append(output | {"parameters": {"binary_data_size": len(tail[-1])}})
            else:
                outputs.append(output | {"data": to_json_list(array)})
        response: dict[str, Any] = {"model_name": self.name, "model_version": str(self.version)}
        if request.id is not None:
            response["id"] = request.id
        if columns.warnings:
            response["parameters"] = {"warnings": " ".join(columns.warnings)}
        return response | {"outputs": outputs}, b"".join(tail)


def _beside_scores(frame: pd.DataFrame) -> dict[str, NDArray[Any]]:
    """A tensor has no null. So IDs with a blank are text, and a row that repeats none has -1."""
    found = {"timestamp": _as_texts(frame["timestamp"])} if "timestamp" in frame else {}
    for name in ids_among(frame):
        ids = frame[name]
        is_plain = ids.dtype.kind in _BY_DTYPE and not ids.hasnans
        found[name] = ids.to_numpy() if is_plain else _as_texts(ids)
    if "reasons" in frame:
        found["reasons"] = np.array(list(map(json.dumps, frame["reasons"])), object)
    if "duplicate_of" in frame:
        found["duplicate_of"] = frame["duplicate_of"].to_numpy(np.int64, na_value=-1)
    return found


def _as_texts(column: pd.Series) -> NDArray[Any]:
    return np.array(["" if cell is None else str(cell) for cell in to_list(column)], object)


def _parse(text: bytes, limits: SizeLimits) -> InferenceRequest:
    if (fields := json_object(text, limits)) is None:
        raise InputError('The body must be a JSON object with "inputs".')
    try:
        return InferenceRequest.model_validate(fields)
    except ValidationError as error:
        problem = first_problem(error)
        raise InputError(f"{problem.where}: {problem.message}.") from None


def _array(tensor: InputTensor, rest: memoryview) -> tuple[NDArray[Any], memoryview]:
    """Return a tensor's values and the unread binary data. The reader types the values of JSON."""
    count, size = math.prod(tensor.shape), (tensor.parameters or {}).get("binary_data_size")
    try:
        if size is None:
            given = tensor.data or []
            nested = given and all(type(row) is list for row in given)
            if nested and [len(row) for row in given] != tensor.shape[1:] * len(given):
                raise ValueError
            flat = np.fromiter((v for row in given for v in row) if nested else given, object)
        elif type(size) is not int or not 0 <= size <= len(rest):
            raise ValueError
        else:
            flat, rest = _from_bytes(rest[:size], tensor.datatype), rest[size:]
        return flat.reshape(tensor.shape or [1]), rest
    except ValueError:
        raise InputError(
            f'Input "{tensor.name:.80}" has the shape {tensor.shape}, but its data is not '
            f"{count:,} values of {tensor.datatype} in that shape."
        ) from None


def _from_bytes(data: memoryview, datatype: Datatype) -> NDArray[Any]:
    if datatype == "BOOL":
        return np.asarray(np.frombuffer(data, np.uint8) != 0)
    if datatype != "BYTES":
        letter, bits = datatype[0].lower(), int(datatype.lstrip("UINTFP"))
        return np.frombuffer(data, f"<{letter}{bits // 8}")
    texts, at = [], 0
    while at < len(data):
        start = at + 4
        if (at := start + int.from_bytes(data[at:start], "little")) > len(data):
            raise ValueError
        texts.append(str(data[start:at], "utf-8"))
    return np.array(texts, object)


def _to_bytes(array: NDArray[Any]) -> bytes:
    if array.dtype != object:
        return array.astype(array.dtype.newbyteorder("<")).tobytes()
    return b"".join(len(text).to_bytes(4, "little") + text for text in map(str.encode, array))


def _as_rows(arrays: dict[str, NDArray[Any]], model: FittedModel) -> object:
    (name, first), *others = arrays.items()
    if not others and name not in model.expected.types:
        numbers = first.dtype == object and all(type(v) in (int, float) for v in first.flat)
        try:
            # A float would round a long ID.
            return first.astype(np.float64) if numbers and not model.manifest.id_columns else first
        except OverflowError:
            return first
    for name, array in arrays.items():
        if not array.size == len(array) == len(first):
            raise InputError(
                f'Input "{name:.80}" has the shape {list(array.shape)}. Each column needs one '
                f"value a row, as in [{len(first)}]."
            )
    columns = {name: array.ravel().tolist() for name, array in arrays.items()}
    if not 0 < len(first) * len(columns) <= _FEW_CELLS:
        return columns
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

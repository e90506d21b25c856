"""What the steps of a selection hand to each other, beside arrays."""

from pydantic import BaseModel

from detectors.candidate import Candidate
from selection.options import Options
from selection.ranking import Contamination
from table_io.profile import Profile


class Request(BaseModel):
    options: Options
    profile: Profile
    candidates: list[Candidate]
    dataset_sha256: str
    anomaly_value: str | None = None


class Calibration(BaseModel):
    contamination: Contamination
    warnings: list[str]


class Fitted(BaseModel):
    fit_seconds: float
    score_seconds: float
    device: str
    training_rows: int
    reduced: bool
    notes: list[str]

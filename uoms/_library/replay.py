"""The result of a replay."""

from typing import Any

import pandas as pd

from uoms.report.notebook import frame_html
from uoms.serving.streams.replay import ReplayedEvent, ReplayedIncident, ReplayResult


class Replay:
    """What a stream would have made of a past log. Get one from `Model.replay`."""

    def __init__(self, result: ReplayResult) -> None:
        self._result = result

    @property
    def incidents(self) -> pd.DataFrame:
        """One row for each incident, in the order of their `alert_time`."""
        names = dict.fromkeys(["id", *ReplayedIncident.model_fields])
        return _as_frame(self.details["incidents"], list(names))

    @property
    def events(self) -> pd.DataFrame:
        """One row for each known failure, with the `incident` that warned of it and its `lead`."""
        frame = _as_frame(self.details["events"], list(ReplayedEvent.model_fields))
        return frame.astype({"incident": "Int64", "lead": "float64"})

    @property
    def details(self) -> dict[str, Any]:
        """All of it as a service gives it, with figures such as `incidents_per_week`."""
        return self._result.model_dump(mode="json")

    def __repr__(self) -> str:
        result = self._result
        rate = "" if result.weeks is None else f", {result.incidents_per_week:.3g} a week"
        found = f"; {result.events_found} of {len(result.events)} events" if result.events else ""
        return f"<uoms.Replay {len(result.incidents):,} incidents{rate}{found}>"

    def _repr_html_(self) -> str:
        shown = self.incidents[["id", "kind", "start_time", "end_time", "score"]]
        return frame_html(repr(self)[1:-1], shown, self._result.warnings)


def _as_frame(records: list[dict[str, Any]], names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(records, columns=names)
    if records and isinstance(records[0]["start_time"], str):
        for name in (name for name in names if name.endswith("_time")):
            frame[name] = pd.to_datetime(frame[name], format="ISO8601")
    return frame

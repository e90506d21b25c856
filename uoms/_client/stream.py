"""A stream on a service."""

import uuid
import warnings
from typing import Any

import numpy as np
import pandas as pd

from uoms._client.connection import Connection, path_segment
from uoms._client.selection import RemoteSelection
from uoms._client.uploads import as_json, as_rows_or_file

Json = dict[str, Any]


class RemoteStream:
    """Does on a service what a `Stream` does here. Get one from `Client.stream`."""

    def __init__(self, connection: Connection, deployment: str, name: str) -> None:
        self._connection, self._deployment, self._name = connection, deployment, name
        self._route = f"{deployment}/streams/{path_segment(name)}"

    @property
    def details(self) -> Json:
        """The stream as the service now describes it."""
        return dict(self._connection.json("GET", self._route))

    @property
    def status(self) -> str:
        """`warming_up`, `normal`, `alarm` or `silent`."""
        return str(self.details["status"])

    @property
    def incidents(self) -> list[Json]:
        """Every incident, oldest first."""
        return [*self._connection.items(f"{self._deployment}/incidents", stream=self._name)][::-1]

    def feed(self, data: object, **reading: Any) -> pd.DataFrame:
        """Send new rows. Return `timestamp`, `score` and `is_anomaly` of those that are now final.

        The first call makes the stream. A request that fails is safely sent again.
        """
        request = {"params": reading, "headers": {"Idempotency-Key": uuid.uuid4().hex}}
        with as_rows_or_file(data) as body:
            route = f"{self._route}/rows"
            answer = self._connection.json("POST", route, repeatable=True, **body, **request)
        for warning in answer["warnings"]:
            warnings.warn(warning, stacklevel=2)
        dated = any(isinstance(each, str) for each in answer["timestamps"])
        times = answer["timestamps"]
        return pd.DataFrame(
            {
                "timestamp": np.array(times, "M8[us]") if dated or not times else times,
                "score": pd.Series(answer["scores"], dtype="float64"),
                "is_anomaly": pd.Series(answer["is_anomaly"], dtype=bool),
            }
        )

    def mute(self, duration: object) -> None:
        """Open no incident for a time such as "2h". Rows are still scored. None ends it."""
        if duration is None:
            self._connection.json("DELETE", f"{self._route}/mute")
        else:
            self._post(f"{self._route}/mute", duration=duration)

    def feedback(self, incident_id: str, is_anomaly: bool | None) -> None:
        """Say whether an incident was a true one, for the next refit. None withdraws that."""
        route = f"{self._deployment}/incidents/{path_segment(incident_id)}/feedback"
        self._post(route, is_anomaly=is_anomaly)

    def accept(self, since: object = None) -> RemoteSelection:
        """Queue the refit that takes a lasting change as normal. `wait` for it to take over."""
        content = as_json({"since": since})
        state = self._connection.json("POST", f"{self._route}/accept", content=content)
        return RemoteSelection(self._connection, state)

    def __repr__(self) -> str:
        return f"<uoms.RemoteStream {self._name!r}>"

    def _post(self, route: str, **fields: object) -> None:
        self._connection.json("POST", route, content=as_json(fields), repeatable=True)

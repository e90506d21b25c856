"""The broken sensors of a log that comes in pieces. A fault may outlast any number of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uoms.detectors.model.findings import FAULTS_NAMED, SensorFault, describe_fault, fault_warnings
from uoms.detectors.model.id_columns import LineOf
from uoms.detectors.preprocessing.preparation import PreparedRows
from uoms.detectors.preprocessing.sensor_checks import Fault


@dataclass
class _Seen:
    extent: Fault
    """Among all the log's lines that have a time."""
    described: SensorFault
    crosses: bool


class FaultTally:
    """Keeps the longest faults, and those that run from one piece into the next."""

    def __init__(self) -> None:
        self._kept: list[_Seen] = []
        self._dropped = self._entries = 0

    def add(self, prepared: PreparedRows, own: slice) -> None:
        """The lines before the `own` ones all have a time, and were added before."""
        assert prepared.log is not None
        start, stop = own.start, int(np.count_nonzero(prepared.log.order < own.stop))
        shift = self._entries - start
        running = {
            seen.extent[:2]: seen for seen in self._kept if seen.extent.last + 1 == self._entries
        }
        for fault in prepared.faults:
            part = fault._replace(first=max(fault.first, start), last=min(fault.last, stop - 1))
            if part.first > part.last:
                continue
            found = describe_fault(part, prepared)
            if fault.first < start and (seen := running.get(fault[:2])):
                seen.extent, seen.crosses = seen.extent._replace(last=part.last + shift), True
                seen.described.end, seen.described.end_time = found.end, found.end_time
                seen.described.steps += found.steps
            else:
                extent = part._replace(first=part.first + shift, last=part.last + shift)
                self._kept.append(_Seen(extent, found, crosses=part.last + 1 == stop))
        self._entries += stop - start
        longest = sorted(self._kept, key=lambda seen: -seen.described.steps)[:FAULTS_NAMED]
        kept = [seen for seen in self._kept if seen.crosses or seen in longest]
        self._kept, self._dropped = kept, self._dropped + len(self._kept) - len(kept)

    def in_full(self, fault: Fault, shift: int) -> Fault:
        """Extend a fault of a piece, which begins `shift` entries into the log, to its ends."""
        for sensor, kind, first, last in (seen.extent for seen in self._kept if seen.crosses):
            overlaps = first <= fault.last + shift and fault.first + shift <= last
            if overlaps and (sensor, kind) == fault[:2]:
                return fault._replace(first=first - shift, last=last - shift)
        return fault

    def warnings(self, line_of: LineOf) -> Iterator[str]:
        return fault_warnings([seen.described for seen in self._kept], line_of, self._dropped)

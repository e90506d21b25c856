"""A made-up historian's export: long format, idle Sundays, missing sensors and planted faults."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from uoms.detectors.arrays import Floats

START = pd.Timestamp("2024-01-01")
"""A Monday."""
MINUTES = 10
DAY = 24 * 60 // MINUTES

# Each sensor's level, its swing with the machine's load, and its noise.
SENSORS = {
    "flow": (120, 25, 1.5),
    "pressure": (6, 1.2, 0.08),
    "current": (40, 9, 0.7),
    "temperature": (65, 4, 0.3),
    "vibration": (2, 0.1, 0.15),
    "oil level": (80, 0, 0.2),
}
# Kind, sensor and length in steps.
_FAULTS = (
    ("spike", "vibration", 2),
    ("shift", "pressure", 18),
    ("drift", "temperature", 36),
    ("noise", "current", 18),
)


class Fault(NamedTuple):
    machine: str
    kind: str
    sensor: str
    start: pd.Timestamp
    end: pd.Timestamp


@dataclass(frozen=True)
class Plant:
    export: pd.DataFrame
    faults: list[Fault]


def make_plant(machines: int = 3, weeks: int = 6, seed: int = 0) -> Plant:
    rng, parts, faults = np.random.default_rng(seed), [], []
    times = pd.date_range(START, periods=weeks * 7 * DAY, freq=f"{MINUTES}min")
    later_days = [day for day in range(weeks * 7 // 2 + 1, weeks * 7) if day % 7 < 6]
    for number in range(1, machines + 1):
        machine, wide = f"press {number}", _readings(times, rng)
        *fault_days, silent_day = rng.choice(later_days, len(_FAULTS) + 1, replace=False)
        for (kind, sensor, length), day in zip(_FAULTS, fault_days, strict=True):
            at = times[(first := day * DAY + rng.integers(DAY - length)) : first + length]
            wide.loc[at, sensor] += _fault(kind, length, rng) * SENSORS[sensor][2]
            faults.append(Fault(machine, kind, sensor, at[0], at[-1]))
        wide = wide.mask(rng.random(wide.shape) < 0.02)
        wide.loc[times[silent_day * DAY : (silent_day + 1) * DAY], "flow"] = np.nan
        wide.loc[times.day_of_week == 6] = np.nan
        # The hall's thermometer never rests, and a trial sensor was soon taken out.
        wide["ambient"] = 19 + np.sin(2 * np.pi * np.arange(len(times)) / DAY)
        wide["ambient"] += rng.normal(0, 0.1, len(times))
        wide.loc[times[:20], "trial"] = rng.normal(size=20)
        wide = wide.drop(columns="oil level") if number % 2 == 0 else wide
        long = wide.rename_axis("timestamp").melt(var_name="sensor", ignore_index=False)
        parts.append(long.dropna().reset_index().assign(machine=machine))
    export = pd.concat(parts, ignore_index=True)[["timestamp", "machine", "sensor", "value"]]
    export["timestamp"] += pd.to_timedelta(rng.integers(0, 30, len(export)), unit="s")
    export = export.sort_values("timestamp", kind="stable", ignore_index=True).round({"value": 3})
    return Plant(export, faults)


def _readings(times: pd.DatetimeIndex, rng: np.random.Generator) -> pd.DataFrame:
    wander = pd.Series(rng.normal(size=len(times))).ewm(span=40).mean().to_numpy()
    load = np.sin(2 * np.pi * np.arange(len(times)) / DAY) + wander
    columns = {
        name: level + swing * load + rng.normal(0, noise, len(times))
        for name, (level, swing, noise) in SENSORS.items()
    }
    return pd.DataFrame(columns, index=times)


def _fault(kind: str, length: int, rng: np.random.Generator) -> Floats:
    """In units of the sensor's noise."""
    shapes = {
        "spike": np.full(length, 20.0),
        "shift": np.full(length, -15.0),
        "drift": np.linspace(0, 25, length),
        "noise": rng.normal(0, 12, length),
    }
    return shapes[kind]


def is_found(fault: Fault, spans: pd.DataFrame) -> bool:
    """Whether some span overlaps the fault and names its sensor first."""
    overlaps = (spans["start_time"] <= fault.end) & (spans["end_time"] >= fault.start)
    return any(drivers[:1] == [fault.sensor] for drivers in spans["drivers"][overlaps])

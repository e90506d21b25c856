"""A report whose readings share seven digits, and whose rows are not on the lines they number."""

import numpy as np

ODD_ROW, ODD_LINE = 150, 155


def barometer_report():
    rng = np.random.default_rng(0)
    pressure, heat = 1013.25 + rng.normal(0, 2e-5, 200), rng.normal(20, 1, 200)
    pressure[ODD_ROW] = 1013.25031
    rows = [f"g-{row},{pressure[row]:.6f},{heat[row]:.2f}" for row in range(200)]
    lines = ["Gauges of the month", "", "tag,pressure,heat", *rows[:100], "", *rows[100:]]
    return "\n".join(lines).encode()

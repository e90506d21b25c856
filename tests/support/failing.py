"""A log whose failures announce themselves."""

import pandas as pd

from tests.support.tables import make_log

FAILURES = [150, 330, 480, 640, 790, 950]
ON_FAILING = ["pca-all", "pca-all-m48", "ar-wshort", "hbos-b100-dynamic", "knn-k10-mshort"]


def failing_log():
    """Hourly. For six hours up to each of `FAILURES`, pressure parts from flow."""
    log = make_log()
    for row in FAILURES:
        log.loc[row - 5 : row, "pressure"] += 1.0
    return log, pd.DataFrame({"start": log["time"][FAILURES].to_numpy()})

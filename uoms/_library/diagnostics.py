"""The diagnostics of a series' sensors."""

from typing import Any

import pandas as pd

from uoms.analyses.diagnostics import sensors
from uoms.report.notebook import frame_html
from uoms.selection.options.schema import parse_options
from uoms.table_io.read import read_table


class Diagnostics:
    """What `uoms.diagnose` found out about each sensor.

    Attributes:
        stationarity: Each column's `verdict`, and the statistics and p-values of ADF and KPSS.
        correlations: A matrix each for "pearson", "spearman" and "kendall".
        redundant: The columns that the filters "high", "med" and "low" would drop.
        details: All of this as a dict, with the columns that were `left_out` and the `warnings`.
    """

    def __init__(self, found: sensors.Diagnostics) -> None:
        self.details: dict[str, Any] = found.model_dump(mode="json")
        self.stationarity = pd.DataFrame(self.details["stationarity"]).set_index("column")
        names = self.stationarity.index
        self.correlations: dict[str, pd.DataFrame] = {
            name: pd.DataFrame(matrix, names, names) for name, matrix in found.correlations.items()
        }
        self.redundant: dict[str, list[str]] = self.details["redundant"]

    def __repr__(self) -> str:
        return f"<uoms.Diagnostics of {len(self.stationarity)} columns>"

    def _repr_html_(self) -> str:
        verdicts = self.stationarity.reset_index()[["column", "verdict", "adf_p", "kpss_p"]]
        return frame_html(repr(self)[1:-1], verdicts, self.details["warnings"])


def diagnose(data: object, **options: Any) -> Diagnostics:
    """Test each sensor for stationarity, and find the ones that repeat another.

    It takes the options about the file and its columns, `train_rows`, and a `pipeline` whose
    filters are to be applied first.
    """
    parsed = parse_options(options, *sensors.OPTIONS)
    return Diagnostics(sensors.diagnose(read_table(data, parsed), parsed))

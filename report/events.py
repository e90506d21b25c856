"""An event evaluation as one HTML file that needs nothing else."""

from uoms.analyses.events.result import EventResult, WindowTable
from uoms.report.standalone_page import write_page

_MODULES = ("dom", "charts", "event_charts", "event_tables", "event_result", "event_report")


def write_event_report(result: EventResult) -> bytes:
    summary = [result.reason or f"{result.detector} has an AUC of {result.auc:.3f}."]
    if (best := result.best) and best.caution:
        summary.append(f"{best.name} is best, with {best.auc:.3f}. {best.caution}")
    # The table of windows can be long, and no plot reads it.
    no_windows = WindowTable(**{name: [] for name in WindowTable.model_fields})
    drawn = result.model_copy(update={"windows": no_windows})
    title, summary = "Which detectors warned in time", summary + result.warnings
    return write_page(title, summary, drawn.model_dump_json(), _MODULES)[0]

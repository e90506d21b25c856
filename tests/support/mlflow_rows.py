"""Rows that a schema of MLflow's would refuse, and the forms in which its server takes rows."""

import json

import numpy as np

from tests.support.tables import QUICK, plant_table

TABLE = plant_table().assign(count=np.arange(300) % 23, zip=["01234", "20095", "AB1 2CD"] * 100)
OPTIONS = {"candidates": QUICK, "id_columns": "id"}

_FEW = TABLE[:2]
CASES = {
    "the table": TABLE,
    "one row": TABLE[:1],
    "whole numbers for decimals": _FEW.assign(flow=[61, 48]),
    "decimals and blanks for whole numbers": _FEW.assign(count=[2.5, None]),
    "a blank category": _FEW.assign(site=np.nan),
    "a blank boolean": _FEW.assign(running=[True, None]),
    "a historian's word": _FEW.assign(flow=["Bad Input", 50.5]),
    "numbers as text": _FEW.assign(heat=["20.5", "19"]),
    "a pandas category": _FEW.astype({"site": "category"}),
    "nullable types": TABLE[:6].convert_dtypes(),
    "codes that look like numbers": _FEW,
    "other columns, in another order": _FEW.assign(note="new").iloc[:, ::-1],
}


def requests(rows):
    """Map the name of each form to its content type and body."""
    plain = rows.astype(object).where(rows.notna(), None)
    records = plain.to_dict("records")
    bodies = {
        "split": {"dataframe_split": plain.to_dict("split", index=False)},
        "records": {"dataframe_records": records},
        "instances": {"instances": records},
        "inputs by column": {"inputs": plain.to_dict("list")},
        "inputs by row": {"inputs": records if len(records) > 1 else records[0]},
    }
    forms = {name: ("application/json", json.dumps(body)) for name, body in bodies.items()}
    return forms | {"csv": ("text/csv", rows.to_csv(index=False))}

"""The files that the library and the command leave with a user, and what can be read from them."""

import json
import pickle

import numpy as np
import pandas as pd

import uoms
from tests.support.heating import heating_log
from tests.support.tables import QUICK, as_records, make_log, plant_table, with_holes
from uoms.detectors.catalogue.presets import CATALOGUE

_SMALL = {"hidden": 4, "latent_dim": 2, "steps": 5, "n_estimators": 2, "n_codes": 8}
_MEMBERS = ["pca-all", "ar-wshort"]


def write(folder):
    table, log = plant_table(120), make_log(300)
    log["known"] = np.where(log.index.isin(range(250, 256)), 1, 0)
    log.loc[log["known"] == 1, "pressure"] += 2.5
    (models := folder / "models").mkdir(parents=True)
    new_table, new_log = plant_table(12, seed=1), make_log(470).tail(170)
    new_table.to_csv(folder / "table.csv", index=False)
    new_log.round(4).to_csv(folder / "log.csv", index=False)

    def keep(kind, name, model):
        model.save(models / f"{kind}-{name}.uoms")

    by_family = {each.family: each for each in reversed(CATALOGUE.values())}.values()
    for kind, data, options in (
        ("table", table, {}),
        ("log", log, {"train_rows": 200, "training_labels": "known"}),
    ):
        asked = [_small(each) for each in by_family if each.series_only == (kind == "log")]
        result = uoms.select(data, candidates=asked, **options)
        assert not result.details["skipped"], result.details["skipped"]
        keep(kind, "blend", result.model)
        for entry in result.ranking.itertuples():
            keep(kind, entry.family, result.export(entry.name))

    log = log.drop(columns="known")
    steps = {"detrend": "difference", "scaler": "robust"}
    keep("log", "pipeline", uoms.select(log, candidates=["pca-process"], pipeline=steps).model)
    keep("log", "grid", uoms.select(log, candidates=["pca-all-mshort"], step="2h").model)
    keep("log", "gaps", uoms.select(with_holes(make_log(700)), candidates=["ar-wshort"]).model)

    series = uoms.select(log, candidates=["pca-all", "ar-wshort", "knn-k5"])
    judged = series.evaluate_events(log["time"][[120, 190, 256, 290]], window="6h", xgbod=True)
    (xgbod,) = (name for name in judged.ranking["name"] if name.startswith("xgbod"))
    keep("log", "XGBOD", judged.export(xgbod))
    series.feedback([{"start": 250, "end": 255, "is_anomaly": True}]).save(folder / "log-result")
    keep("log", "Verdicts", series.model)

    reviewed = uoms.select(table, candidates=QUICK[:4]).feedback({7: True, 4: False})
    reviewed.save(folder / "table-result")
    keep("table", "Verdicts", reviewed.model)
    (folder / "model.pickle").write_bytes(pickle.dumps(reviewed.model))
    reviewed.model.save(folder / "mlflow", format="mlflow")
    # Both are large, and uoms reads neither: MLflow will load the model with the installed code.
    for path in [*folder.rglob("*.whl"), *folder.rglob("report.html")]:
        path.unlink()

    heating_log(21, seed=1, off=[3, 6])[::12].to_csv(folder / "room.csv", index=False)
    uoms.find_patterns(heating_log(70)[::12], closed="sun").model.save(folder / "patterns.json")


def _small(candidate):
    params = dict(candidate.params)
    for name in _SMALL.keys() & params.keys():
        most, value = _SMALL[name], params[name]
        params[name] = [min(v, most) for v in value] if name == "hidden" else min(value, most)
    params |= {"member": "pca-all"} if "member" in params else {}
    params |= {"members": _MEMBERS} if "members" in params else {}
    return {"family": candidate.family, "params": params}


def read(folder):
    """All that a user can get out of the files, as JSON."""
    import mlflow.pyfunc

    found = {}
    for path in sorted((folder / "models").iterdir()):
        data = folder / f"{path.name.partition('-')[0]}.csv"
        found[path.name] = _of_model(uoms.load(path), data)
    for kind in ("table", "log"):
        result = uoms.reopen(folder / f"{kind}-result")
        found[f"{kind}-result"] = {
            "verdicts": result.verdicts,
            "revisions": [_of_result(result.at(n + 1)) for n in range(result.revision)],
            "exports": {
                name: _of_model(result.export(name), folder / f"{kind}.csv")
                for name in result.ranking["name"]
            },
        }
    table = pd.read_csv(folder / "table.csv")
    found["pickle"] = _of_model(pickle.loads((folder / "model.pickle").read_bytes()), table)
    found["mlflow"] = as_records(mlflow.pyfunc.load_model(str(folder / "mlflow")).predict(table))
    patterns = uoms.load_patterns(folder / "patterns.json")
    found["patterns"] = {
        "model": patterns.to_dict(),
        "frames": as_records(patterns.apply(folder / "room.csv").frames),
    }
    return json.loads(json.dumps(found, default=str))


def _of_model(model, data):
    scores = model.score(data)
    assert scores["score"].notna().any()
    return {
        "columns": model.columns,
        "threshold": model.threshold,
        "reach": [model.look_back, model.look_ahead],
        "scores": [each["score"] for each in as_records(scores)],
        "ensembles": model.ensembles(),
    }


def _of_result(result):
    return {
        "details": result.details,
        "scores": as_records(result.scores),
        "threshold": result.model.threshold,
        "anomalies": len(result.anomalies(None)),
    }

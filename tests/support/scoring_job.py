"""A program that does all that uoms-skinny offers with a folder's models, and prints the results.

`models/KIND-NAME.uoms` scores `KIND.csv`, and `formats/` holds `table.csv` in other forms. It
imports nothing of the tests, since it also runs where only uoms-skinny is installed.
"""

import json
import pickle
import warnings
from pathlib import Path

import pandas as pd

import uoms


def records(frame):
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def use_model(path, file):
    model = uoms.load(path)
    scores = model.score(file)
    assert scores["score"].notna().any(), path
    moved = model.with_threshold(file, contamination=0.1) if len(scores) > 100 else model
    return {
        "scores": records(scores),
        "explained": records(model.score(file, top=2, explain=True)),
        "moved": [moved.threshold, model.with_threshold(threshold=1.5).threshold],
        "pickled": records(pickle.loads(pickle.dumps(model)).score(pd.read_csv(file))),
        "ensembles": model.ensembles(),
        "in a notebook": model._repr_html_(),
        "stream": use_stream(model, file) if "timestamp" in scores else None,
    }


def use_stream(model, file):
    if model.batch_only:
        return None
    rows, stream = pd.read_csv(file), model.stream(silent_after="never")
    first = stream.feed(rows[:-20])
    stream.save("pump.stream")
    last = uoms.load_stream("pump.stream").feed(rows[-20:])
    return records(pd.concat([first, last]))


def use_patterns():
    stored = uoms.load_patterns("patterns.json")
    found = uoms.find_patterns("room.csv")
    models = [stored, stored.edit(threshold=1), found.model]
    return [records(each.apply("room.csv").frames) for each in models]


def main():
    warnings.simplefilter("ignore")
    found = {
        path.name: use_model(path, f"{path.name.partition('-')[0]}.csv")
        for path in sorted(Path("models").iterdir())
    }
    table, log = uoms.load("models/table-blend.uoms"), uoms.load("models/log-blend.uoms")
    for path in sorted(Path("formats").iterdir()):
        found[path.name] = table.decision_function(path).tolist()
    found["one row"] = table.decision_function(pd.read_csv("table.csv").iloc[0].to_dict()).tolist()
    found["old pickle"] = records(
        pickle.loads(Path("model.pickle").read_bytes()).score("table.csv")
    )
    found["replay"] = log.replay("log.csv", ["2024-03-19 00:00"]).details
    found["patterns"] = use_patterns()
    print(json.dumps(found, default=str))


if __name__ == "__main__":
    main()

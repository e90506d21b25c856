"""The benchmark's tables. `found` has a line per table."""

import pandas as pd

from benchmarks.choosing.report import interval
from benchmarks.corpus.judging import ALARM_RATES
from benchmarks.harness import print_table

_CHOICES = {
    "random": "A random candidate",
    "engine": "PyOD's ADEngine",
    "forest": "Isolation Forest",
    "mean_z": "The mean of z-scores",
    "release": "uoms 0.1.0",
    "auto": "`auto`",
    "hindsight": "The best in hindsight",
}
_FLAGS = {"release": "uoms 0.1.0", "top": "The top 1%", "auto": "`auto`"}


def report(found: pd.DataFrame) -> None:
    for sealed, part in found.groupby("sealed"):
        leads = f"The stacker leads on {part['stacker leads'].sum()}."
        print(f"## {len(part)} {'sealed' if sealed else 'open'} tables\n\n{leads}\n")
        _report_choice(part)
        _report_flags(part)
        _report_sureness(part)
        _report_known_good(part.dropna(subset="known_good"))


def _report_choice(found: pd.DataFrame) -> None:
    def row(key: str) -> list[object]:
        own, forest = found[key], found["forest"]
        shares = (f"{each.mean():.1%}" for each in (own >= forest, own < forest / 2))
        return [_CHOICES[key], own.mean(), interval(own, forest), *shares]

    headings = ["", "Mean AP", "Over Isolation Forest", "At least as good", "Below half of it"]
    print_table(headings, map(row, _CHOICES))


def _report_flags(found: pd.DataFrame) -> None:
    def row(key: str) -> list[object]:
        flagged, hits = found[f"{key} flagged"].sum(), found[f"{key} found"].sum()
        every = found["anomalies"].sum()
        ratios = hits / max(flagged, 1), hits / every, 2 * hits / (flagged + every)
        return [_FLAGS[key], flagged, hits, *ratios]

    print_table(["Pooled", "Flagged", "Found", "Precision", "Recall", "F1"], map(row, _FLAGS))
    clean, others = found["clean share"], found["auto flagged"] - found["auto found"]
    multiplied = (others > 3 * found["clean flagged"] + 10).sum()
    print(
        f"Without its anomalies, the median table has {clean.median():.2%} flagged, and nine in "
        f"ten at most {clean.quantile(0.9):.2%}; {(clean == 0).sum()} have none, and "
        f"{(clean > 0.05).sum()} over 5%. With them, {multiplied} have over three times as many "
        "normal rows flagged, and ten more.\n"
    )


def _report_sureness(found: pd.DataFrame) -> None:
    def row(word: str, own: pd.DataFrame) -> list[object]:
        hits = own["auto found"].sum() / max(own["auto flagged"].sum(), 1)
        ap = own["auto"]
        return [word, len(own), interval(ap, ap * 0 + 1), interval(ap, own["forest"]), hits]

    headings = ["It says", "Tables", "Mean AP", "Over Isolation Forest", "Precision of its flags"]
    print_table(headings, (row(str(word), own) for word, own in found.groupby("sureness")))


def _report_known_good(found: pd.DataFrame) -> None:
    own, rival = found["known_good"], found["neighbours"]
    print(f"`known_good`: {own.mean():.3f}; 5-NN: {rival.mean():.3f}; {interval(own, rival)}.\n")
    rows = [
        [
            f"{rate:g}",
            kind,
            len(shares),
            *(f"{v:.2%}" for v in (shares.mean(), shares.quantile(0.9))),
        ]
        for rate in ALARM_RATES
        for kind in ("promised", "warned")
        if len(shares := found.get(f"{kind} {rate}", pd.Series()).dropna())
    ]
    print_table(["`alarm_rate`", "", "Tables", "Mean false alarms", "Nine in ten under"], rows)

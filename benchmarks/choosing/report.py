"""The benchmark's tables. The sealed families are reported apart, and then all together."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.choosing.cases import Case
from benchmarks.choosing.judging import VERDICTS
from benchmarks.harness import Result, print_table

FOREST, MEAN_Z, AUTO = "Default Isolation Forest", "The mean of all z-scores", "`auto`"

_RESAMPLES = 10_000


class Runs(NamedTuple):
    candidates: Result
    auto: Result
    classic: Result
    others: Result

    @property
    def precision(self) -> dict[str, float]:
        return dict(zip(self.candidates["names"], self.candidates["precision"], strict=True))


Measured = Mapping[Case, Runs]


def report(runs: Measured) -> None:
    for kind, describe in (("table", _report_tables), ("series", _report_series)):
        if own := {case: each for case, each in runs.items() if case.kind == kind}:
            describe(own)
            _report_flags(own)
            _report_stability(own)


def _per_set(runs: Measured, figures: Callable[[Case, Runs], Mapping[str, float]]) -> pd.DataFrame:
    """A small table's splits are averaged."""
    lines = {(c.sealed, c.family, c.name, c.seed): figures(c, each) for c, each in runs.items()}
    frame = pd.DataFrame.from_dict(lines, orient="index")
    return frame.astype(float).groupby(level=[0, 1, 2]).mean()


def _parts(found: pd.DataFrame, by_family: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    for _, part in found.groupby(level=[0, 1] if by_family else 0):
        sealed, family, _ = part.index[0]
        words = [family.upper()] * by_family + ["sealed"] * int(sealed)
        yield f"{', '.join(words or ['open'])} ({len(part)})", part
    yield f"all ({len(found)})", found


def _precisions(runs: Measured) -> pd.DataFrame:
    by_candidate = _per_set(runs, lambda case, each: each.precision)

    def best_fixed(case: Case) -> str:
        """Find the best on the other open families; a skipped one counts as a random candidate."""
        others = by_candidate.loc[[not s and f != case.family for s, f, _ in by_candidate.index]]
        filled = others.T.fillna(others.mean(axis=1)).T
        means = filled.groupby(level=1).mean() if case.kind == "series" else filled
        return str(means.mean().idxmax()) if len(means) else ""

    def figures(case: Case, each: Runs) -> dict[str, float]:
        own, after = each.precision, each.auto["after"]
        random = float(np.mean(list(own.values())))
        found = {
            "A random candidate": random,
            FOREST: each.others["forest"],
            "The best fixed candidate": own.get(best_fixed(case), random),
            MEAN_Z: each.candidates["mean_z"],
            **({"PyOD's ADEngine": each.others["engine"]} if case.kind == "table" else {}),
            **{f"`classic`, `{rule}`": own[name] for rule, name in each.classic["picks"].items()},
            "The first candidate of `auto`": own[each.auto["first"]],
            AUTO: each.auto["precision"],
        }
        if case.kind == "table":
            found |= {f"{AUTO}, {n} verdicts": after[str(n)]["precision"] for n in VERDICTS}
            found["Its first candidate, 20 verdicts"] = own[after["20"]["first"]]
        return found | {"The best in hindsight": max(own.values())}

    return _per_set(runs, figures)


def interval(values: pd.Series, over: pd.Series) -> str:
    """Give the ratio of the means with its interval, by a paired bootstrap of the sets."""
    draws = np.random.default_rng(0).integers(len(values), size=(_RESAMPLES, len(values)))
    ratios = values.to_numpy()[draws].mean(axis=1) / over.to_numpy()[draws].mean(axis=1)
    low, high = np.quantile(ratios, [0.025, 0.975])
    return f"{values.mean() / over.mean():.2f} ({low:.2f} to {high:.2f})"


def _against(values: pd.Series, over: pd.Series) -> list[str]:
    if values.equals(over):
        return ["", ""]
    return [interval(values, over), f"{(values >= over).sum()} of {len(values)}"]


def _report_precisions(found: pd.DataFrame, baseline: str, *, by_family: bool) -> None:
    parts = dict(_parts(found, by_family))
    print_table(
        ["Mean AP", *parts, f"Over {baseline[0].lower()}{baseline[1:]}", "At least as good"],
        (
            [name, *(part[name].mean() for part in parts.values()), *_against(own, found[baseline])]
            for name, own in found.items()
        ),
    )
    print_table(
        [f"{AUTO} over", *(heading for part in parts for heading in (part, "At least as good"))],
        (
            [name, *(cell for part in parts.values() for cell in _against(part[AUTO], part[name]))]
            for name in found
            if name != AUTO
        ),
    )


def _report_tables(runs: Measured) -> None:
    found = _precisions(runs)
    _report_precisions(found, FOREST, by_family=False)
    taught = f"{AUTO}, 20 verdicts"
    print_table(
        ["20 verdicts", "Over the forest", "At least as good"],
        ([name, *_against(part[taught], part[FOREST])] for name, part in _parts(found, False)),
    )
    shown = found[[FOREST, AUTO, taught, "The best in hindsight"]].droplevel([0, 1])
    print_table(["Table", *shown], shown.itertuples())


def _report_series(runs: Measured) -> None:
    _report_precisions(each_set := _precisions(runs), MEAN_Z, by_family=True)
    auto, mean_z = each_set.groupby(level=1).mean().mean()[[AUTO, MEAN_Z]]
    print(f"{AUTO} over the z-scores, each family counted once: {auto / mean_z:.3f}.\n")
    rows, wanted = [], ("unaided", "precision", "hindsight")

    def figures(count: str, case: Case, each: Runs) -> dict[str, float]:
        return {name: each.auto["after"][count][name] for name in wanted}

    for count in map(str, VERDICTS):
        answered = {case: each for case, each in runs.items() if count in each.auto["after"]}
        found = _per_set(answered, partial(figures, count))
        for name, part in _parts(found, True):
            before, after, best = (part[each] for each in wanted)
            closed = interval(after - before, best - before)
            wins = f"{(after >= before).sum()} of {len(part)}"
            rows.append([count, name, before.mean(), after.mean(), best.mean(), closed, wins])
    headings = [AUTO, "With them", "Hindsight", "Share of the gap closed", "At least as good"]
    print_table(["Verdicts", "On rows not shown", *headings], rows)


def _report_flags(runs: Measured) -> None:
    def figures(case: Case, each: Runs) -> dict[str, float]:
        taught = each.auto["after"].get("20", {})
        return {
            "Its own threshold": each.auto["f1"],
            "The top 10%": each.auto["fixed_f1"],
            "Its own, 20 verdicts": taught.get("f1", np.nan),
            "The top 10%, 20 verdicts": taught.get("fixed_f1", np.nan),
        }

    found = _per_set(runs, figures)
    parts = dict(_parts(found, next(iter(runs)).kind == "series"))
    rows = [[name, *(part[name].mean() for part in parts.values())] for name in found]
    print_table(["Mean F1", *parts], rows)
    ratio, wins = _against(found["Its own threshold"], found["The top 10%"])
    print(f"Its own threshold over the top 10%: {ratio}; at least as good on {wins}.\n")


def _report_stability(runs: Measured) -> None:
    def figures(case: Case, each: Runs) -> dict[str, float]:
        warned = " ".join(each.auto["warnings"])
        return {
            "`same_first` of `auto`": each.auto["stability"]["same_first"],
            "`same_flags` of `auto`": each.auto["stability"]["same_flags"],
            "`same_first` of `classic`": each.classic["stability"]["same_first"],
            "`same_flags` of `classic`": each.classic["stability"]["same_flags"],
            "Warned as unstable": "unstable" in warned,
            "Warned that the surrogates disagree": "disagree" in warned,
        }

    found = _per_set(runs, figures)
    print_table(
        ["Over the sets", "Mean", "Median", "Least", "Most"],
        ([name, own.mean(), own.median(), own.min(), own.max()] for name, own in found.items()),
    )

"""Scores and alarms on series, beside those of uoms 0.1.0; and the priors for series."""

from functools import partial

from benchmarks.alarms.cost import report_cost
from benchmarks.alarms.judging import run_causal, run_default
from benchmarks.alarms.report import report
from benchmarks.choosing.cases import list_cases
from benchmarks.choosing.learning import series_priors, store
from benchmarks.choosing.running import held_out_priors, make_parser, running


def main() -> None:
    parser = make_parser("alarms", __doc__)
    parser.add_argument("--learn", action="store_true", help="only fit and store the priors")
    parser.add_argument("--causal", action="store_true", help="also select with causal")
    parser.add_argument("--time-against", metavar="COMMAND", help="only time uoms beside this one")
    given = parser.parse_args()
    cases = [c for c in list_cases(*given.data) if c.kind == "series"]
    cases = [c for c in cases if not c.sealed or (given.unseal and not given.learn)]
    if given.time_against:
        report_cost(cases, given.time_against)
        return
    with running(given) as runner:
        auto = runner.select(cases)
        if given.learn:
            for kind, prior in series_priors(auto).items():
                store(kind, prior)
            return
        priors = held_out_priors(auto)
        work = {c: partial(run_default, c, runner.folder(c), priors[c.family]) for c in cases}
        found = {"default": runner.gather("alarms/default", work)}
        if given.causal:
            work = {case: partial(run_causal, case, priors[case.family]) for case in cases}
            found["causal"] = runner.gather("alarms/causal", work)
    report(found)


if __name__ == "__main__":
    main()

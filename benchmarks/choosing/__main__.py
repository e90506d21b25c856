"""How good the choice is: `auto` beside its rivals, with and without verdicts."""

from functools import partial

from benchmarks.choosing import fitting
from benchmarks.choosing.cases import list_cases
from benchmarks.choosing.cost import report_cost
from benchmarks.choosing.judging import judge
from benchmarks.choosing.report import Runs, report
from benchmarks.choosing.running import held_out_priors, make_parser, running


def main() -> None:
    parser = make_parser("choosing", __doc__)
    parser.add_argument("--kind", choices=["table", "series"], help="only these sets")
    given = parser.parse_args()
    cases = [
        case
        for case in list_cases(*given.data)
        if given.kind in (None, case.kind)
        and (given.unseal or not case.sealed)
        and case.upload().truth.any()
    ]
    with running(given) as runner:
        auto, gather = runner.select(cases), runner.gather
        # The prior for tables comes from the corpus, and has seen none of these.
        priors = held_out_priors(auto)
        judging = {c: partial(judge, c, runner.folder(c), priors.get(c.family)) for c in cases}
        judged = gather("judged", judging)
        others = gather("others", {case: partial(fitting.run_others, case) for case in cases})
        classic = gather("classic", {case: partial(fitting.run_classic, case) for case in cases})
    report({c: Runs(auto[c], judged[c], classic[c], others[c]) for c in cases})
    report_cost(runner.harness, cases)


if __name__ == "__main__":
    main()

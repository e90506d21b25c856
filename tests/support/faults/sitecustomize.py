"""Python imports this at start-up when its folder is on PYTHONPATH: it adds faulty families."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from uoms.detectors.base.detector import Detector, Params, Requirements
from uoms.detectors.catalogue.registry import FAMILIES


def wait_at_the_gate():
    if (gate := Path(os.environ["FAULT_MARK"])).exists():
        with gate.with_suffix(".log").open("a") as arrivals:
            print(os.getpid(), file=arrivals)
        while gate.exists():
            time.sleep(0.02)


class FaultyParams(Params):
    fault: str
    copy_number: int = 0


class Faulty(Detector[FaultyParams]):
    family = "Faulty"
    needs = Requirements("low", max_rows=1000)
    search_group = "neighbours"

    def _fit(self, rows, fitting):
        match self.params.fault:
            case "raises":
                raise ZeroDivisionError("no luck\nsecond line")
            case "hangs":
                time.sleep(3600)
            case "asks_too_much":
                np.ones(2**57)
            case "hoards":
                hoard = np.ones(2**27)
                time.sleep(3600 * hoard[0])
            case "crashes":
                os.kill(os.getpid(), signal.SIGSEGV)
            case "is_killed":
                os.kill(os.getpid(), signal.SIGKILL)
            case "is_killed_once" if not (mark := Path(os.environ["FAULT_MARK"])).exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            case "kills_its_worker":
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(3600)
            case "waits":
                wait_at_the_gate()
            case "spins":
                Path(os.environ["FAULT_MARK"]).touch()
                while True:
                    time.sleep(0.001)
            case "dawdles":
                time.sleep(0.5)
            case "prints":
                os.write(1, b'{"event": "done"}\n')
        return {"mean": rows.mean(axis=0)}

    def _score(self, rows, searches):
        scores = np.abs(rows - self.state["mean"]).sum(axis=1)
        match self.params.fault:
            case "is_constant":
                return np.full(len(rows), 3.0)
            case "gives_nan":
                scores[-1] = np.nan
            case "gives_infinity":
                scores[0] = np.inf
            case "waits_to_score" if len(rows) > 200:
                wait_at_the_gate()
            case "scores_slowly" if len(rows) > 200:
                time.sleep(1.5)
            case "fails_on_all_rows" if len(rows) > 200:
                raise OverflowError("too many")
        return scores


class FaultyAlone(Faulty):
    """Each candidate is a unit of its own."""

    family = "FaultyAlone"
    needs = Requirements("high", max_rows=1000)
    search_group = None


FAMILIES.update({family.family: family for family in (Faulty, FaultyAlone)})

"""Time the whole `uoms select` process: by default, beside a loop over stock PyOD's detectors."""

import argparse
import sys

from benchmarks.harness import Harness
from benchmarks.speed import TABLES, arithmetic, devices, other_install, pyod_loop


def main() -> None:
    modes = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    mode = modes.add_mutually_exclusive_group()
    mode.add_argument("--time-against", metavar="COMMAND", help="beside another install's uoms")
    mode.add_argument("--arithmetic", action="store_true", help="beside its bare arithmetic")
    mode.add_argument(
        "--device", choices=["cuda"], help="beside the CPU, and check the scores; needs no --data"
    )
    given = modes.parse_known_args()[0]
    if given.device:
        sys.exit(devices.report(given.device))
    harness = Harness.from_arguments("speed", __doc__, TABLES, parents=[modes])
    if given.time_against:
        other_install.report(harness, given.time_against)
    elif given.arithmetic:
        arithmetic.report(harness)
    else:
        pyod_loop.report(harness)


if __name__ == "__main__":
    main()

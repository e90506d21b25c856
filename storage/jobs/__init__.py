"""Job state. Every change is made in a `Turn`, so no two ever interleave.

A unit is `blocked` until the step before it is over, then `ready`, `sent` to a queue, `running`
under one worker's claim, and at last `done` or `skipped`. Messages decide nothing: a lost one is
sent again, and a second copy finds the unit claimed.
"""

"""Queries on job state. Every change is made under the lock, so no two ever interleave.

A unit is `blocked` until the phase before it is over, then `ready`, `sent` to a queue, `running`
under one worker's claim, and at last `done` or `skipped`. Messages decide nothing: a lost one is
sent again, and a second copy finds the unit claimed. `workers` decides when each change is made.
"""

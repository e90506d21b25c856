"""Queries on job state. A workload's units change only under the lock on its row.

A unit is `blocked` until the phase before it is over, then `ready`, `running` under one worker's
claim, and at last `done` or `skipped`. Between two tries it may be `delayed`. Messages decide
nothing: they only wake idle workers. `workers` decides when each change is made.
"""

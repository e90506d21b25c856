"""A table's rows as steps in time: the step, the period, the grid, and where the gaps are."""

"""The process pipeline (Monco, 2025) in a selection: its threshold, grid and diagnostics."""

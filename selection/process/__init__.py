"""The process pipeline (Monco, 2025) in a selection: its grid and its diagnostics."""

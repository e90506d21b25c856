"""The preprocessing of the process pipeline (Monco, 2025), which any candidate can carry."""

"""Ensembles whose members are other candidates (Iliopoulos, 2023)."""

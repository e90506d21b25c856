"""Measure the deep ensembles on SKAB, beside the figures of Iliopoulos (2023)."""

"""The deep ensembles on SKAB, beside the tables of Iliopoulos (2023)."""

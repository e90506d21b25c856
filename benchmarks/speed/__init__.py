"""The time of a default selection."""

TABLES = ("cardio", "annthyroid", "mammography")

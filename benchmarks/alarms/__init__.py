"""The choice and the alarms on series, beside those of uoms 0.1.0."""

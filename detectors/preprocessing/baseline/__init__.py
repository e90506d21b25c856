"""What is ordinary for a sensor: counting, a trend, cycles and drift. Detectors read the rest."""

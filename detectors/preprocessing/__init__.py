"""A typed table to the filled, encoded and scaled numbers that detectors read."""

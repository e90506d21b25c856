"""The benchmarks of streams on a service: their speed, and what kills do to them."""

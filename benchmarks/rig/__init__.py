"""Real servers and services on loopback, for the benchmarks and the tests."""

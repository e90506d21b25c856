"""The benchmark of incidents: the corpus's series, replayed through causal models."""

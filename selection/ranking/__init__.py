"""From the candidates' scores to their order and a recommendation."""

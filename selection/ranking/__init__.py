"""Orders the candidates by their scores, and recommends some."""

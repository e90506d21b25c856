"""Many cheap scores of a row, joined by a small network that was trained on labelled tables."""

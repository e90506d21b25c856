"""A model at work: the ways in which rows come in and scores go out, and refitting it."""

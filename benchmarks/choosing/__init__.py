"""How good the choice is: `auto` beside its rivals, with and without verdicts."""

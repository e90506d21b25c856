"""`method=auto`: an order by a learned prior, and a blend of unlike candidates."""

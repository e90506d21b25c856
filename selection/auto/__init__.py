"""`method=auto`: an order by merit, a blend of unlike candidates, and its threshold."""

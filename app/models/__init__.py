"""Fixed models, which score new rows."""

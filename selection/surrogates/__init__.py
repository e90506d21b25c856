"""Label-free measures of a candidate; higher is better in all of them."""

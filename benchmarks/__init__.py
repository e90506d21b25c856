"""Measurements on public labelled data. The pages in docs/explanation give the results."""

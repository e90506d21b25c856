"""PyOD's own detectors as families. PyOD is imported only when one is fitted or loaded."""

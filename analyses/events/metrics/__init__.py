"""The method as functions of arrays: windows, their scores, ROC curves and statistical tests."""

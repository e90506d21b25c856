"""Judges detectors by the times of known failures: Preceding Window ROC (Carrasco et al., 2021).

It only reads a finished selection, so events never reach the label-free ranking.
"""

"""Preprocessing, the detector contract, the catalogue, the families and the model file."""

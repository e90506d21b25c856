"""Families that train a network.

Training runs on the chosen device, and imports torch late or not at all. Scoring runs the stored
weights in NumPy, so that loading a model never loads torch.
"""

TORCH_MODULE = "uoms.detectors.families.neural.training"

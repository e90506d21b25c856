"""Families that train a torch network.

Training imports torch late and runs on the chosen device. Scoring runs the stored weights in
NumPy, so that loading a model never loads torch.
"""

TORCH_MODULE = "uoms.detectors.families.neural.training"

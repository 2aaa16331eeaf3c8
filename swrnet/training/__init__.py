"""Fitting detectors: channels, tuning, augmentation, gradient training and the threshold."""

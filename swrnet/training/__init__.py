"""Sessions, the windowed dataset, augmentation, gradient training and run folders."""

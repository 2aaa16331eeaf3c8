"""Following the signal's background, so that a detector keeps its criterion as the gain drifts."""

"""Writing detectors for the rig. Each file is verified before it appears."""

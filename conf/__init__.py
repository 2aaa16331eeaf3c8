"""Hydra config groups, installed as `swrnet.conf`."""

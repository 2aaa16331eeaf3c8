"""The live loop: sources, sinks, delivery and the audit. Nothing here imports PyTorch."""

"""A user's own `nn.Module` as a detector."""

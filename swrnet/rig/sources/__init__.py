"""Where a live signal comes from."""

"""Where a live trigger goes."""

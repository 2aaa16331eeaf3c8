"""Whole jobs, as Python and the commands call them."""

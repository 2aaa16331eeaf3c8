"""Comparing triggers with reference events, as in chapter 4 of Fiers (2018)."""

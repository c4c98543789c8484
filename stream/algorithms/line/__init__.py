"""Algorithms for sites on a line."""

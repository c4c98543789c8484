"""Algorithms for sites in the plane."""

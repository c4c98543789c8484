"""Ranges for a changing set of sites."""

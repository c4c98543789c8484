"""Algorithms for sites on a ring, with distances along the ring."""

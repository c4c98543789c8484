"""How cheap a broadcast in the plane can be: a tight lower bound, and the exact optimum."""

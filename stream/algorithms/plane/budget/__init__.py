"""``budget`` in the plane. :mod:`.algorithm` is the place to start reading."""

"""A table of measured links, as ``links`` events among those of the devices."""

"""The demo, with and without a broker."""

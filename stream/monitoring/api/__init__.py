"""The read-only JSON API, which the live page reads too."""

"""Questions about a file of events: its final ranges, and how the algorithms compare on it."""

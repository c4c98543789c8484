"""Users' files as events."""

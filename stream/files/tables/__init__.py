"""Cells as events: which columns mean what, then positions, a trace, or rows of events."""

"""The rangecast command."""

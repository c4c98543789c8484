"""Devices on sites: settings, coordinates, and each event's ordered changes."""

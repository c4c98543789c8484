"""Events, commands, dead letters and state rows as bytes."""

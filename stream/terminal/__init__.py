"""What a command shows its user: errors, notes, tables and progress."""

"""One network: its settings, its devices, its clock, and what each event does to their ranges."""

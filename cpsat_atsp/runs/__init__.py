"""One run: its settings, its clock, its state and its result."""

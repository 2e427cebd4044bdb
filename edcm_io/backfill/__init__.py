"""A run: its plan, a day, its summary, and the nightly state."""

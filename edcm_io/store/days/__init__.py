"""A day in the store: its record, its rewriting, and what was taken out of it."""

"""Masks as files: what they carry, and the formats they travel in."""

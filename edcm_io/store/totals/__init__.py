"""Counts and rainfall, added up from days to months and to the climatology."""

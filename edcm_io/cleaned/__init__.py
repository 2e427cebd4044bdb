"""Cleaned ODIM: one volume, many, `Cleaner`, and the export of a period."""

"""A period of the archive as cleaned ODIM volumes, in a folder for each day."""

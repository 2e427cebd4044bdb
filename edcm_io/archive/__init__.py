"""Finding volumes in an archive, and the day that each belongs to."""

"""An archive's files: what each is, and which day and volume it belongs to."""

"""Pictures as PNG bytes. None uses pyplot or global settings, so threads may draw at once."""

"""The `edcm` command."""

"""Prefect tasks: thin wrappers that add retries, names and logging."""

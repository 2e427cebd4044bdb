"""Prefect flows: backfill, nightly, climatology and mask regeneration."""

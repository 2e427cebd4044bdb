"""The steps of a run, as plain functions: plan, clean a day, derive a mask, check."""

"""A store opened from Python, as xarray's and xradar's objects."""

"""The store: Zarr arrays, the records that vouch for them, and their locks."""

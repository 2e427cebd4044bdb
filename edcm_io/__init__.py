"""The outside world: site files, archives, readers, stores, exports and pictures."""

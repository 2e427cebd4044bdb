"""`edcm accumulate`: the rainfall of a period, as a map for a GIS."""

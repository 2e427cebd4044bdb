"""A volume and its sweeps: readers, the ODIM writer, packing, alignment and stacking."""

"""Writing ODIM_H5 volumes."""

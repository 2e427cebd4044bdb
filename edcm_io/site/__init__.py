"""The site file: its tables, reading and writing."""

from edcm_io.site.site_file import Site, load_site

__all__ = ["Site", "load_site"]

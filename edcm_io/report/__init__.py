"""One self-contained HTML page on a site's store."""

from edcm_io.report.page import write_report

__all__ = ["write_report"]

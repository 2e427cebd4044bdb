"""Self-contained HTML pages: on a site's store, and on a trial."""

from edcm_io.report.page import write_report

__all__ = ["write_report"]

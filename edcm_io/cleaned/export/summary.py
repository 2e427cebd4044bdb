"""What an export did, in words for a terminal, a log or an artifact."""

from dataclasses import dataclass, field

from edcm_io.backfill.run_summary import RunSummary
from edcm_io.cleaned.export.day import Exported
from edcm_io.wording import counted


@dataclass
class ExportSummary(RunSummary):
    destination: str = ""
    files: Exported = field(default_factory=Exported)

    def lines(self) -> list[str]:
        files = self.files
        lines = [
            f"{counted(files.written, 'volume')} written to {self.destination}; "
            f"{files.current:,} needed no work."
        ]
        if files.missing:
            lines.append(f"Warning: {counted(len(files.missing), 'timestep')} not exported.")
        if files.unread:
            lines.append(f"Warning: {counted(len(files.unread), 'source file')} left out.")
        if files.orphans:
            lines.append(f"{counted(len(files.orphans), 'file')} of no stored timestep kept.")
        if files.deleted:
            lines.append(f"{counted(files.deleted, 'file')} deleted: the time was corrected.")
        lines += [f"{counted(n, 'volume')}: {warning}." for warning, n in files.warnings.items()]
        return lines + self.notes

    def lists(self) -> dict[str, dict[str, str]]:
        files = self.files
        lists = {
            "Failed": self.failed,
            "Not exported": files.missing | files.unread,
            "Kept": files.orphans,
        }
        return {heading: causes for heading, causes in lists.items() if causes}

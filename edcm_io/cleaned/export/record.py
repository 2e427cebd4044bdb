"""What an export wrote of a day. It is kept in the store: the destination holds only volumes."""

from datetime import date

from edcm_io.folders.location import Location
from edcm_io.store.fingerprint import fingerprint
from edcm_io.store.records import Document


class ExportedFile(Document):
    """`token` is the file's own, so one that was changed or deleted since is written again."""

    token: str
    recipe: str = ""
    # The tokens of the files that it was made from, by name.
    sources: dict[str, str] = {}
    # Fingerprints: of which fields it has, and of its lowest sweeps as they were measured.
    fields: str = ""
    values: str = ""

    def holds_all_of(self, other: "ExportedFile") -> bool:
        """Whether both are the same volume, from the same file, whatever time it was given."""
        alike = (self.fields, self.values) == (other.fields, other.values)
        return alike and bool(self.sources.keys() & other.sources.keys())


class ExportRecord(Document):
    """Written last. `made_from` is empty unless all that the day has was exported."""

    made_from: str = ""
    files: dict[str, ExportedFile] = {}

    def intact(self, tokens: dict[str, str]) -> dict[str, ExportedFile]:
        """The files that are still as they were written."""
        return {name: file for name, file in self.files.items() if tokens.get(name) == file.token}


def place_of(destination: Location) -> str:
    return fingerprint([destination.endpoint_url, destination.url])


def record_key(destination: Location, day: date) -> str:
    return f"exports/{place_of(destination)}/{day:%Y/%m}/{day}.json"

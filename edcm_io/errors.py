"""The failures that users are told about in words, without a traceback."""


class EdcmError(Exception):
    """Work could not be done. The message says why."""


class UsageError(EdcmError):
    """An argument, the site file or a mask file is wrong: trying again cannot help."""


class StorageError(EdcmError):
    """A disk or the network failed. This says nothing of the file, so it is tried again."""


class BadVolume(EdcmError):
    """A file cannot be read as a radar volume."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, cause)
        self.name = name
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


class NoReflectivity(BadVolume):
    """A sound radar file that holds other quantities only. An archive run passes it over."""

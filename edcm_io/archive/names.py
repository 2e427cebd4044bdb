"""The names that never hold a volume, in a folder or in a bundle."""

PASSED_OVER = "hidden, or an upload in progress"
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp", "~")
_SYSTEM_FOLDERS = ("lost+found", "__MACOSX")


def is_passed_over(path: str) -> bool:
    """Whether a file is hidden, an upload in progress, or in a system's own folder."""
    *folders, name = path.split("/")
    unfinished = name.lower().endswith(_UNFINISHED)
    return name.startswith(".") or unfinished or any(map(is_system_folder, folders))


def is_system_folder(name: str) -> bool:
    return name in _SYSTEM_FOLDERS

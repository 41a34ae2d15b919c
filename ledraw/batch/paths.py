"""Tell whether two paths mean the same file."""

import os
import unicodedata

FileStamp = tuple[int, ...]


def folded(name: str) -> str:
    """Names that differ only in case or Unicode form are one name on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()


def file_stamp(path: str) -> FileStamp:
    """Equal for one file under any name, and empty if there is no such file.

    On a network share that repeats its file numbers, other files may match too.
    """
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


class PathKeys:
    """Makes paths comparable. It resolves the links of each folder only once."""

    def __init__(self) -> None:
        self._real_folders: dict[str, str] = {}

    def of_name(self, path: str) -> tuple[str, str]:
        """The same for every spelling of a name in a folder, whether the file exists or not."""
        parent, name = os.path.split(path)
        if parent not in self._real_folders:
            real = parent if "\0" in parent else os.path.realpath(parent)
            self._real_folders[parent] = folded(real)
        return self._real_folders[parent], folded(name)

    def of_file(self, path: str) -> tuple[FileStamp, str]:
        """The same for every spelling of a file and any symbolic link to it. Hard links differ."""
        real = os.path.realpath(path) if os.path.islink(path) else path
        return file_stamp(path), os.path.join(*self.of_name(real))

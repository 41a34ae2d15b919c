"""From what the user named to the RAW files that they meant."""

import glob
import logging
import os
import stat
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

from ledraw.batch.paths import FileStamp, PathKeys, folded
from ledraw.errors import InputError, UsageError

RAW_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in (
        "3fr arq arw bay bmq cap cr2 cr3 crw cs1 dc2 dcr dcs dng drf erf fff gpr ia iiq k25 kc2 "
        "kdc mdc mef mos mrw nef nrw orf ori pef ptx pxn qtk raf raw rdc rw2 rwl rwz sr2 srf "
        "srw sti x3f"
    ).split()
)
# Recycle bins, snapshots and the like, of Windows, Linux, macOS and file servers.
_SYSTEM_FOLDERS = frozenset(
    "$recycle.bin,recycler,recycled,system volume information,config.msi,lost+found,"
    "network trash folder,temporary items,__macosx,@eadir,@recycle,@recently-snapshot,#recycle,"
    "#snapshot".split(",")
)
_HIDDEN_BY_WINDOWS = stat.FILE_ATTRIBUTE_HIDDEN | stat.FILE_ATTRIBUTE_SYSTEM


class Input(NamedTuple):
    path: str
    subfolder: str = ""
    """Its folder, counted from the one that was named."""
    fault: InputError | None = None


def find_inputs(names: Iterable[str], recursive: bool) -> list[Input]:
    """Each file once, in the order named, and in a folder by name."""
    found: dict[tuple[FileStamp, str], Input] = {}
    empty_places = []
    keys = PathKeys()
    for name in names:
        inputs = list(_expand(name, recursive))
        if not inputs:
            empty_places.append(name)
        for one in inputs:
            found.setdefault(keys.of_file(one.path), one)
    if not found:
        raise UsageError(_nothing_found(empty_places, recursive))
    for name in empty_places:
        logging.getLogger("ledraw").warning("%s: no RAW files there", name)
    return list(found.values())


def _nothing_found(names: list[str], recursive: bool) -> str:
    if not names:
        return "nothing to convert: no input was named; give RAW files or folders"
    places = ", ".join(map(os.path.abspath, names[:5]))
    if len(names) > 5:
        places += " and others"
    advice = "check the path"
    if not recursive and any(map(os.path.isdir, names)):
        advice += ", or add -r for subfolders"
    return f"no RAW files found in {places}; {advice}"


def _is_wild(name: str) -> bool:
    return any(mark in name for mark in "*?[")


def _expand(name: str, recursive: bool) -> Iterator[Input]:
    if os.path.lexists(name) or not _is_wild(name):
        yield from _raws_in(name, recursive) if os.path.isdir(name) else [Input(name)]
        return
    names_an_extension = os.path.splitext(name)[1][1:].isalnum()
    matches = list(_matches(name, recursive))
    for one in matches:
        if one.fault:
            yield one
        elif os.path.isdir(one.path):
            yield from _raws_in(one.path, recursive)
        elif names_an_extension or _looks_raw(one.path):
            yield one if recursive else Input(one.path)
    if not matches:
        yield Input(name, fault=InputError("no such file, and no file matches it; check the name"))


def _matches(pattern: str, recursive: bool) -> Iterator[Input]:
    """** stands for any depth of folders. With -r, so does the place before a wild file name."""
    parts = PurePath(pattern).parts
    if "**" in parts:
        yield from _deep_matches("", parts)
        return
    yield from map(Input, _glob(pattern))
    if recursive and _is_wild(parts[-1]):
        deeper = _deep_matches("", (*parts[:-1], "**", parts[-1]))
        yield from (one for one in deeper if one.fault or not os.path.isdir(one.path))


def _deep_matches(base: str, parts: tuple[str, ...]) -> Iterator[Input]:
    """Subfolders count from the folder before the first **."""
    if "**" not in parts:
        pattern = os.path.join(*parts) if parts else "*"
        for path in _glob(pattern, base):
            yield Input(os.path.join(base, path), os.path.dirname(path))
        return
    split = parts.index("**")
    above, below = parts[:split], parts[split + 1 :]
    starts = _glob(os.path.join(*above), base) if above else [""]
    for start in starts:
        root = os.path.join(base, start)
        if not os.path.isdir(root or os.curdir):
            continue
        for folder, _ in _folders(root, recursive=True):
            prefix = os.path.join(start if base else "", folder.subfolder)
            if folder.fault:
                yield folder._replace(subfolder=prefix.rstrip(os.sep))
                continue
            for one in _deep_matches(folder.path, below):
                yield one._replace(subfolder=os.path.join(prefix, one.subfolder).rstrip(os.sep))


def _glob(pattern: str, folder: str = "") -> list[str]:
    """Windows shells leave wildcards to the program, and know only * and ?."""
    stem, suffix = os.path.splitext(pattern)
    any_case = "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in suffix)
    found = glob.glob(stem.replace("[", "[[]") + any_case, root_dir=folder or None)
    if not found:
        found = glob.glob(pattern, root_dir=folder or None)

    def is_unnamed_system_folder(part: str) -> bool:
        return _is_system_name(part) and folded(part) not in folded(pattern)

    return sorted(
        path for path in found if not any(map(is_unnamed_system_folder, PurePath(path).parts))
    )


def _looks_raw(path: str) -> bool:
    name = os.path.basename(path)
    return os.path.splitext(name)[1].lower() in RAW_SUFFIXES and not name.startswith("._")


def _raws_in(root: str, recursive: bool) -> Iterator[Input]:
    for folder, files in _folders(root, recursive):
        if folder.fault:
            yield folder
        for name in filter(_looks_raw, files):
            yield Input(os.path.join(folder.path, name), folder.subfolder)


def _folders(root: str, recursive: bool) -> Iterator[tuple[Input, list[str]]]:
    """Each folder once, with the names of its files."""
    visited, waiting = set(), deque([""])
    while waiting:
        subfolder = waiting.popleft()
        folder = os.path.join(root, subfolder) if subfolder else root
        if (real := os.path.normcase(os.path.realpath(folder))) in visited:
            continue
        visited.add(real)
        try:
            with os.scandir(folder or os.curdir) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as fault:
            cause = f"the folder cannot be read ({fault.strerror}); check its permissions"
            yield Input(folder, subfolder, InputError(cause)), []
            continue
        files, below = [], []
        for entry in entries:
            linked = entry.is_symlink()
            if not (os.path.isdir(entry) if linked else entry.is_dir()):
                files.append(entry.name)
            elif recursive and not _is_system_folder(entry):
                below.append((linked, os.path.join(subfolder, entry.name)))
        yield Input(folder, subfolder), files
        # Links wait until last, so that a folder is met under its real name first.
        waiting.extend(name for linked, name in below if linked)
        waiting.extendleft(name for linked, name in reversed(below) if not linked)


def _is_system_name(name: str) -> bool:
    return name.casefold() in _SYSTEM_FOLDERS


def _is_system_folder(entry: os.DirEntry[str]) -> bool:
    if entry.name.startswith(".") or _is_system_name(entry.name):
        return True
    if sys.platform != "win32":
        return False
    attributes = entry.stat(follow_symlinks=False).st_file_attributes
    return attributes & _HIDDEN_BY_WINDOWS == _HIDDEN_BY_WINDOWS

"""`--name`: output names from a template."""

import math
import os
import re
import string
from datetime import datetime

from ledraw.batch.grouping.shots import Shot
from ledraw.errors import UsageError, concerning
from ledraw.metadata.exif import Metadata
from ledraw.options.formats import format_of, refuse_other_format
from ledraw.tiff.tags import Tag

_UNSAFE = re.compile(r'[\x00-\x1f\x7f-\x9f<>:"/\\|?*\u202a-\u202e\u2066-\u2069]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_TEXT = 80
_LONGEST_NAME = 220  # bytes, which leaves room for a number and a suffix
_DEFAULT_DATE = "%Y-%m-%d"
_DATE_CODE = re.compile(r"%[-_^#+:\d]*[EO]?[A-Za-z%]", re.ASCII)
_ASKS_FOR_DECIMALS = re.compile(r"\.\d|[eEfFgG%]$")
_EXAMPLE = Shot("a.dng", Metadata(), datetime(2001, 2, 3))


class Template:
    def __init__(self, text: str) -> None:
        self.text = os.path.splitext(text)[0] if format_of(text) else text
        """Without a suffix."""
        with concerning("name"):
            refuse_other_format(text, "name")
            if re.match(r"[/\\~]|[A-Za-z]:", text) or ".." in re.split(r"[/\\]", text):
                raise UsageError(
                    f"--name {text} leads out of the output folder; choose the folder with -o"
                )
            try:
                self._parts = list(string.Formatter().parse(self.text))
                self._check()
            except UsageError:
                raise
            except (ValueError, OverflowError) as fault:
                raise UsageError(
                    f"--name {text} is malformed ({fault}); write it like {{name}}_{{number:04}}"
                ) from None
        self._fields = {field for _, field, _, _ in self._parts}

    def uses(self, field: str) -> bool:
        return field in self._fields

    @property
    def depth(self) -> float:
        """How many folders deep its names can lie."""
        if self.uses("folder"):
            return math.inf
        with_dates = re.sub("%[Dx]", "//", self.text)  # these give dates such as 02/03/01
        return len(re.findall(r"[/\\]", with_dates))

    def name(self, shot: Shot, subfolder: str, number: int) -> str:
        """Without a suffix, and with / between parts that every system allows."""
        *folders, name = self._filled(shot, subfolder, number).split("/")
        return "/".join(_allowed(part) for part in (*filter(None, folders), name))

    def _check(self) -> None:
        known = _values(_EXAMPLE, "", 1)
        for _, field, spec, _ in self._parts:
            if field is None:
                continue
            if field not in known:
                listed = ", ".join(f"{{{name}}}" for name in known)
                raise UsageError(f"--name has no field {{{field}}}; it has {listed}")
            widths = re.findall(r"%[-_^#+]*(\d+)" if field == "date" else r"\d+", spec or "")
            if any(int(width) > _LONGEST_NAME for width in widths):
                raise UsageError(
                    f"--name has {{{field}:{spec}}}, which is too long for a file name; "
                    "use a width like {number:04}"
                )
        if not self._filled(_EXAMPLE, "b", 1).rpartition("/")[2].strip(". "):
            raise UsageError(
                f"--name {self.text!r} gives no file name; end it in one, such as {{name}}"
            )

    def _filled(self, shot: Shot, subfolder: str, number: int) -> str:
        values = _values(shot, subfolder, number)
        text = ""
        for literal, field, spec, _ in self._parts:
            text += literal.replace("\\", "/")
            if field:
                text += _formatted(field, values[field], spec or "")
        return text


def _values(shot: Shot, subfolder: str, number: int) -> dict[str, object]:
    """Text from a file holds no separator, so it cannot make or leave a folder."""
    metadata = shot.metadata
    stem, suffix = os.path.splitext(os.path.basename(shot.path))

    def text(stated: str) -> str:
        return _harmless(stated[:_LONGEST_TEXT]) or "unknown"

    return {
        "name": _harmless(stem),
        "ext": _harmless(suffix[1:]),
        "folder": "/".join(map(_harmless, subfolder.split(os.sep))),
        "number": number,
        "date": metadata.taken or shot.file_time,
        "camera": text(metadata.camera),
        "make": text(metadata.text(Tag.Make)),
        "model": text(metadata.text(Tag.Model)),
        "lens": text(metadata.text(Tag.LensModel)),
        "iso": float(metadata.iso or 0),
        "focal_length": float(metadata.number(Tag.FocalLength) or 0),
        "f_number": float(metadata.number(Tag.FNumber) or 0),
    }


def _formatted(field: str, value: object, spec: str) -> str:
    if isinstance(date := value, datetime):
        # Code by code, since on Windows strftime refuses letters that the code page lacks.
        return _DATE_CODE.sub(lambda code: date.strftime(code[0]), spec or _DEFAULT_DATE)
    if isinstance(value, float) and not _ASKS_FOR_DECIMALS.search(spec):
        value = round(value, 1) if field == "f_number" else round(value)
    return format(value, spec)


def _harmless(text: str) -> str:
    return _UNSAFE.sub("-", text)


def _allowed(name: str) -> str:
    name = _harmless(name).strip(". ") or "_"
    while len(name.encode("utf-8", "surrogateescape")) > _LONGEST_NAME:
        name = name[: min(len(name) - 1, _LONGEST_NAME)]
    try:
        os.fsencode(name)
    except UnicodeEncodeError:  # an ASCII locale, as under cron; file managers will read UTF-8
        name = os.fsdecode(name.encode("utf-8", "surrogateescape"))
    return f"_{name}" if _DEVICES.match(name) else name

"""`--name`: output names from a template."""

import os
import re
import string
from datetime import datetime
from typing import NamedTuple

from ledraw.batch.finding.inputs import Input
from ledraw.errors import UsageError
from ledraw.metadata.exif import Metadata
from ledraw.options.formats import format_of
from ledraw.tiff.tags import Tag

_UNSAFE = re.compile(r'[\x00-\x1f\x7f-\x9f<>:"/\\|?*\u202a-\u202e\u2066-\u2069]')
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_TEXT, _LONGEST_NAME = 80, 220  # the second in bytes, with room for a number and suffix
_DATE = "%Y-%m-%d"


class Shot(NamedTuple):
    source: Input
    metadata: Metadata
    taken: datetime

    def fields(self, number: int) -> dict[str, object]:
        """Text from a file holds no separator, so it cannot make or leave a folder."""
        metadata, (stem, suffix) = (
            self.metadata,
            os.path.splitext(os.path.basename(self.source.path)),
        )
        texts = {
            "camera": metadata.camera,
            "make": metadata.text(Tag.Make),
            "model": metadata.text(Tag.Model),
            "lens": metadata.text(Tag.LensModel),
        }
        numbers = {"iso": metadata.iso, "focal_length": metadata.number(Tag.FocalLength)}
        return {
            "name": _harmless(stem),
            "ext": _harmless(suffix[1:]),
            "folder": "/".join(map(_harmless, self.source.branch.split(os.sep))),
            "number": number,
            "date": self.taken,
            **{name: _harmless(text[:_LONGEST_TEXT]) or "unknown" for name, text in texts.items()},
            **{name: round(value or 0) for name, value in numbers.items()},
            "f_number": round(metadata.number(Tag.FNumber) or 0.0, 1),
        }


class Template:
    def __init__(self, text: str) -> None:
        self.text = os.path.splitext(text)[0] if format_of(text) else text
        if re.match(r"[/\\~]|[A-Za-z]:", text) or ".." in re.split(r"[/\\]", text):
            raise UsageError(f"--name {text} leads out of the output folder; choose that with -o")
        try:
            self._parts = list(string.Formatter().parse(self.text))
            shot = Shot(Input("a.dng", "b"), Metadata(), datetime(2001, 2, 3))
            if unknown := {field for _, field, _, _ in self._parts} - {None, *shot.fields(1)}:
                known = ", ".join(f"{{{field}}}" for field in shot.fields(1))
                raise UsageError(
                    f"--name has no field {{{min(map(str, unknown))}}}; it has {known}"
                )
            example = self._filled(shot, 1)
        except UsageError:
            raise
        except (ValueError, OverflowError) as fault:
            raise UsageError(
                f"--name {text} is malformed ({fault}); write it like {{name}}_{{number:04}}"
            ) from None
        if not example.rpartition("/")[2].strip(". "):
            raise UsageError(f"--name {text!r} gives no file name; end it in one, such as {{name}}")
        self.numbered = any(field == "number" for _, field, _, _ in self._parts)

    def path(self, shot: Shot, number: int) -> str:
        """Without a suffix. Each part is a name that every system allows."""
        *folders, name = self._filled(shot, number).split("/")
        return os.path.join(*map(_allowed, filter(None, folders)), _allowed(name))

    def _filled(self, shot: Shot, number: int) -> str:
        fields, text = shot.fields(number), ""
        for literal, field, spec, _ in self._parts:
            text += literal.replace("\\", "/")
            if field:
                text += format(fields[field], spec or (_DATE if field == "date" else ""))
        return text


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

"""The metadata that may travel to a TIFF: an allow-list, with each tag's type and length.

Maker notes and the tags that describe raw data stay behind; in an RGB TIFF they make some
editors refuse the file.
"""

import contextlib
import itertools
import math
import re
import struct
from collections.abc import Mapping
from datetime import datetime
from types import MappingProxyType
from typing import Literal, NamedTuple

from ledraw.tiff.field import RATIONALS, Field, Kind
from ledraw.tiff.tags import Tag

Allowed = dict[int, tuple[Kind, int | None]]


def _each(kind: Kind, length: int | None, *tags: int) -> Allowed:
    return dict.fromkeys(tags, (kind, length))


_DATES = (Tag.DateTime, Tag.DateTimeOriginal, 36868)
IMAGE = {
    **_each(Kind.ASCII, None, Tag.Make, Tag.Model, Tag.DateTime),
    **_each(Kind.ASCII, None, Tag.ImageDescription, Tag.Artist, Tag.Copyright),
}
EXIF = {
    **_each(Kind.ASCII, None, Tag.DateTimeOriginal, 36868),  # taken, digitised
    **_each(Kind.ASCII, None, *range(36880, 36883), *range(37520, 37523)),  # zones, subseconds
    **_each(Kind.ASCII, None, 42016, 42032, 42033, 42035, 42036, 42037),  # id, owner, body, lens
    **_each(Kind.ASCII, None, *range(42038, 42042)),  # Exif 3.0: title, people, firmware
    **_each(Kind.RATIONAL, 4, Tag.LensSpecification),
    **_each(Kind.RATIONAL, 1, Tag.ExposureTime, Tag.FNumber, Tag.FocalLength),
    **_each(Kind.RATIONAL, 1, 37378, 37381, 37382, 41493, 41988),  # apertures, distance, zoom
    **_each(Kind.RATIONAL, 1, 41486, 41487),  # focal plane resolution, for photogrammetry
    **_each(Kind.SRATIONAL, 1, 37377, 37379, 37380),  # shutter, brightness, compensation
    **_each(Kind.SHORT, None, Tag.ISO),
    **_each(Kind.SHORT, 1, 34850, 34864, 37383, 37384, 37385),  # program, metering, light, flash
    **_each(Kind.SHORT, 1, 41488, 41986, 41987, 41989, 41990, 41996),  # modes, 35 mm focal length
    **_each(Kind.LONG, 1, 34865, 34866, 34867),  # sensitivities beyond 65535
    **_each(Kind.UNDEFINED, None, 37510),  # the user's comment
}
GPS = {
    **_each(Kind.BYTE, 4, 0),  # version
    **_each(Kind.ASCII, None, 1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29),
    **_each(Kind.RATIONAL, 3, 2, 4, 7, 20, 22),  # positions and the time
    **_each(Kind.BYTE, 1, 5),  # above or below sea level
    **_each(Kind.RATIONAL, 1, 6, 11, 13, 15, 17, 24, 26, 31),  # altitude, speed, bearings, errors
    **_each(Kind.UNDEFINED, None, 27, 28),
    **_each(Kind.SHORT, 1, 30),
}
_DATE = re.compile(
    r"([12]\d{3})[:/.-]([01]?\d)[:/.-]([0-3]?\d)"
    r"(?:[ T:]([0-2]?\d)[:.-]([0-5]\d)(?:[:.-]([0-6]\d))?)?"
    r"(?:\.(\d+))? ?(Z|[+-]\d\d:?\d\d)?"
)
_ZONES_AND_SUBSECONDS = dict(
    zip(_DATES, ((36880, 37520), (36881, 37521), (36882, 37522)), strict=True)
)
_POSITIONS = (2, 4, 20, 22)
_COORDINATES = {"latitude": (2, b"S"), "longitude": (4, b"W"), "altitude": (6, b"\1")}
"""Each one's GPS tag, and the value of the tag before it that makes it negative."""
_HIGHEST_ISO, _WIDE_ISOS = 65535, (Tag.ISOSpeed, 34866, 34865)
_LONGEST = 65_536
_NONE: Mapping[int, Field] = MappingProxyType({})


class Metadata(NamedTuple):
    image: Mapping[int, Field] = _NONE
    exif: Mapping[int, Field] = _NONE
    gps: Mapping[int, Field] = _NONE
    xmp: tuple[bytes, ...] = ()
    """Sound packets: the sidecars', then the file's. Of two values, the first counts."""
    change: Literal["turned", "reframed"] | None = None
    """What has become of the source's pixels, so that XMP which counts in them no longer holds."""
    corrected: frozenset[str] = frozenset()
    """Faults of the lens that the file's own XMP marks as gone. A sidecar speaks of an edit."""
    identified_lens: str = ""
    """The lens's full name, as the maker note gives it."""
    exif_size: tuple[int, int] | None = None
    """The height and width in pixels that Exif's focal plane resolution belongs to."""

    @classmethod
    def of(cls, values: Mapping[int, str | float]) -> "Metadata":
        """From plain values, where zero or an empty text means unknown."""
        fields = {
            tag: Field.of_text(value) if isinstance(value, str) else Field.of(Kind.DOUBLE, value)
            for tag, value in values.items()
            if value
        }
        return admit(fields)[0]

    def filled_from(self, other: "Metadata") -> "Metadata":
        return Metadata(
            image={**other.image, **self.image},
            exif={**other.exif, **self.exif},
            gps={**other.gps, **self.gps},
            xmp=self.xmp + other.xmp,
            corrected=self.corrected | other.corrected,
            identified_lens=self.identified_lens or other.identified_lens,
            exif_size=self.exif_size or other.exif_size,
        )

    def text(self, tag: int) -> str:
        field = self.image.get(tag) or self.exif.get(tag)
        return field.text if field else ""

    def number(self, tag: int) -> float | None:
        return self.exif[tag].numbers[0] if tag in self.exif else None

    @property
    def iso(self) -> float | None:
        stated = self.number(Tag.ISO)
        wide = next(filter(None, map(self.number, _WIDE_ISOS)), stated)
        return wide if stated in (None, _HIGHEST_ISO) else stated

    @property
    def taken(self) -> datetime | None:
        """By the camera's clock."""
        digits = re.sub(r"\D.*", "", self.text(Tag.SubSecTimeOriginal))
        with contextlib.suppress(ValueError):
            date = self.text(Tag.DateTimeOriginal) or self.text(Tag.DateTime)
            return datetime.fromisoformat(f"{date.replace(':', '-', 2)}.{digits[:6] or 0}")
        return None

    @property
    def position(self) -> dict[str, float]:
        """Latitude and longitude in degrees and altitude in metres, as far as they are known."""
        found = {}
        for name, (tag, negative) in _COORDINATES.items():
            if tag in self.gps:
                size = sum(n / 60**k for k, n in enumerate(self.gps[tag].numbers))
                reference = self.gps.get(tag - 1)
                is_negative = reference is not None and reference.data[:1] == negative
                found[name] = -size if is_negative else size
        return found

    def reframed(self, scale: float, share: float) -> "Metadata":
        """For a picture cut to this share of its diagonal, and then scaled."""
        factors = dict.fromkeys((Tag.FocalPlaneXResolution, Tag.FocalPlaneYResolution), scale)
        exif = dict(self.exif)
        for tag, factor in (factors | {Tag.FocalLengthIn35mmFilm: 1 / share}).items():
            if tag in exif and factor != 1:
                with contextlib.suppress(struct.error):
                    field = exif.pop(tag)
                    exif[tag] = Field.of(field.kind, field.numbers[0] * factor)
        return self._replace(exif=exif, change="reframed")

    @property
    def camera(self) -> str:
        make, model = self.text(Tag.Make), self.text(Tag.Model)
        brand = make.partition(" ")[0]
        return model if brand.lower() in model.lower() else f"{make} {model}".strip()


def admit(fields: Mapping[int, Field], gps: bool = False) -> tuple[Metadata, list[int]]:
    """The allowed fields, in the types that Exif prescribes, and the tags that fit none.

    Blank ones go without a word.
    """
    allowed = GPS if gps else IMAGE | EXIF
    fields = _full_positions(fields) if gps else _spelt_out(fields)
    admitted, lost = {}, []
    for tag in fields.keys() & allowed.keys():
        try:
            if not _is_blank(fields[tag]) and (field := _conform(tag, fields[tag], *allowed[tag])):
                admitted[tag] = field
        except (struct.error, ValueError, OverflowError):
            lost.append(tag)
    if gps:
        return Metadata(gps=admitted), lost
    image = {tag: admitted.pop(tag) for tag in admitted.keys() & IMAGE.keys()}
    return Metadata(image, admitted), lost


def _is_blank(field: Field) -> bool:
    return field.kind in RATIONALS and all(map(math.isnan, field.numbers))


def _full_positions(fields: Mapping[int, Field]) -> dict[int, Field]:
    """Some devices give degrees alone, or with minutes, or leave the seconds unknown."""
    full = dict(fields)
    for tag in fields.keys() & _POSITIONS:
        field = fields[tag]
        numbers = field.numbers if field.kind != Kind.ASCII and field.length <= 3 else ()
        if known := list(itertools.takewhile(math.isfinite, numbers)):
            with contextlib.suppress(struct.error, ValueError, OverflowError):
                exact = field if field.kind == Kind.RATIONAL else Field.of(Kind.RATIONAL, *known)
                zeros = Field.of(Kind.RATIONAL, 0, 0).data
                full[tag] = Field(
                    Kind.RATIONAL, (exact.in_order("<")[: 8 * len(known)] + zeros)[:24]
                )
    return full


def _spelt_out(fields: Mapping[int, Field]) -> dict[int, Field]:
    """Move what a field cannot hold in Exif to the one that is meant for it."""
    moved: dict[int, Field] = {}
    for tag, (zone_tag, subsecond_tag) in _ZONES_AND_SUBSECONDS.items():
        if tag in fields and (date := _DATE.fullmatch(fields[tag].text)):
            subseconds, zone = date[7], (date[8] or "").replace("Z", "+0000").replace(":", "")
            moved |= {subsecond_tag: Field.of_text(subseconds)} if subseconds else {}
            moved |= {zone_tag: Field.of_text(f"{zone[:3]}:{zone[3:]}")} if zone else {}
    iso = fields.get(Tag.ISO)
    if iso and iso.kind != Kind.ASCII and iso.length == 1 and _HIGHEST_ISO < iso.numbers[0] < 2**32:
        moved |= {Tag.ISOSpeed: iso, Tag.SensitivityType: Field.of(Kind.SHORT, 3)}
        return {**moved, **fields, Tag.ISO: Field.of(Kind.SHORT, _HIGHEST_ISO)}
    return {**moved, **fields}


def _conform(tag: int, field: Field, kind: Kind, length: int | None) -> Field | None:
    """None for a blank value. Raises for one that makes no sense."""
    if len(field.data) > _LONGEST:
        raise ValueError(tag)
    if kind == Kind.ASCII:
        return _as_text(tag, field)
    if kind == Kind.UNDEFINED:
        return _as_comment(field)
    if field.kind == Kind.ASCII or length not in (None, field.length):
        raise ValueError(tag)
    if tag != Tag.LensSpecification and any(map(math.isnan, field.numbers)):
        raise ValueError(tag)
    if field.kind == kind:
        return field  # a ratio keeps its exact terms
    return Field.of(kind, *field.numbers[:4])


def _as_text(tag: int, field: Field) -> Field | None:
    text = field.text
    if tag == Tag.Copyright:  # it may have two parts, the photographer's and the editor's
        parts = [Field(Kind.ASCII, part).text for part in field.data.split(b"\0")[:2]]
        text = "; ".join(filter(None, parts))
    elif tag in _DATES and re.search("[1-9]", text):
        if not (date := _DATE.fullmatch(text)):
            raise ValueError(text)
        text = "{}:{:0>2}:{:0>2} {:0>2}:{}:{}".format(*date.groups("00"))
    elif tag in _DATES:
        return None
    return Field.of_text(text) if text else None


def _as_comment(field: Field) -> Field | None:
    """Eight bytes that name an encoding, then text. UTF-16 follows the file's byte order."""
    encoding, text = field.data[:8], field.data[8:]
    names_encoding = encoding.rstrip(b"\0 ") in (b"", b"ASCII", b"UNICODE", b"JIS")
    if not names_encoding and not encoding.startswith(b"\0"):  # its writer left that out
        if field.text.isascii():
            return Field(Kind.UNDEFINED, b"ASCII\0\0\0" + field.text.encode("ascii"))
        return Field(Kind.UNDEFINED, b"UNICODE\0" + field.text.encode("utf-16-le"))
    if encoding == b"UNICODE\0" and field.order == ">":
        text = text.decode("utf-16-be", "replace").encode("utf-16-le")
    return Field(Kind.UNDEFINED, encoding + text) if text.strip(b"\0 ") else None

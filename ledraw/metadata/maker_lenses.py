"""The lens, from the maker note of a camera that does not name it in Exif."""

import contextlib
import functools
import math
from pathlib import Path

from ledraw.errors import DamagedError
from ledraw.metadata.exif import Metadata, admit
from ledraw.metadata.maker_notes import maker_note, maker_of
from ledraw.metadata.nikon_lens_id import lens_id
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_CANON_LENS, _NIKON_LENS, _PANASONIC_LENS = 0x95, 0x84, 0x51
_OLYMPUS_EQUIPMENT, _OLYMPUS_LENS = 0x2010, 0x203
_PENTAX_LENS, _PENTAX_Q_LENS = 0x3F, 0x239


def lens_in_maker_note(first: Directory) -> Metadata:
    note = maker_note(first)
    return lens_in_note(note, maker_of(first), first.text(Tag.Model)) if note else Metadata()


def lens_in_note(note: Directory, maker: str, model: str = "") -> Metadata:
    with contextlib.suppress(DamagedError):
        match maker:
            case "NIKON":
                name = _table("nikon_lenses.txt").get(lens_id(note, model), "")
                return _nikon_specification(note)._replace(identified_lens=name)
            case "PENTAX":
                return _pentax_lens(note)
            case "CANON":
                return _named(note.text(_CANON_LENS))
            case "PANASONIC" | "LEICA":
                return _named(note.text(_PANASONIC_LENS))
            case "OLYMPUS" | "OM":
                equipment = note.inner(_OLYMPUS_EQUIPMENT)
                return _named(equipment.text(_OLYMPUS_LENS) if equipment else "")
    return Metadata()


def _named(name: str) -> Metadata:
    """Without a lens that it knows, a camera writes such things as NO-LENS or 0-0mm."""
    is_real = name.isprintable() and any(digit in name for digit in "123456789")
    return Metadata(identified_lens=name if is_real else "")


def _nikon_specification(note: Directory) -> Metadata:
    """Its focal lengths and apertures, which is how Nikon's own software names it."""
    field, numbers = note.field(_NIKON_LENS), note.numbers(_NIKON_LENS)
    if not (field and len(numbers) == 4 and all(0 < n < math.inf for n in numbers)):
        return Metadata()
    name = Metadata.of({Tag.LensModel: f"{_range(*numbers[:2])}mm f/{_range(*numbers[2:])}"})
    specification, _ = admit({Tag.LensSpecification: field})
    return name.filled_from(specification)


def _range(first: float, last: float) -> str:
    return "-".join(dict.fromkeys([f"{first:g}", f"{last:g}"]))


def _pentax_lens(note: Directory) -> Metadata:
    written = note.data(_PENTAX_Q_LENS)[12:42].partition(b"\0")[0].decode("ascii", "ignore")
    number = " ".join(map(str, note.data(_PENTAX_LENS)[:2]))
    name = written.strip() or _table("pentax_lenses.txt").get(number, "")
    return Metadata.of({Tag.LensModel: name})


@functools.cache
def _table(name: str) -> dict[str, str]:
    lines = Path(__file__).with_name(name).read_text("utf-8").splitlines()
    return dict(line.split("\t") for line in lines if not line.startswith("#"))

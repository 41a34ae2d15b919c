"""The few things that ledraw needs from maker notes and LibRaw does not give.

A note that cannot be read counts as absent: nothing else depends on it.
"""

import contextlib

from ledraw.errors import DamagedError
from ledraw.metadata import containers
from ledraw.tiff.reader import Directory, Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

_NIKON_COLOUR_SPACE, _NIKON_MULTIPLE_EXPOSURE = 0x1E, 0xB0
_PENTAX_SETTINGS = 0x205
_CANON_MULTIPLE_EXPOSURE = 0x4021
_ORDERS = {b"II": "<", b"MM": ">"}
_ADOBE_COPY = b"Adobe\0MakN"


def maker_note(first: Directory) -> Directory | None:
    """Also the one that a DNG keeps among its private data."""
    with contextlib.suppress(DamagedError):
        tiff, exif = first.tiff, first.child(Tag.ExifIFD)
        if exif and Tag.MakerNote in exif:
            return _directory(tiff, exif.place(Tag.MakerNote), 0, tiff.order)
        if first.length(Tag.DNGPrivateData) > 20:
            start = first.place(Tag.DNGPrivateData)
            if tiff.source.read(start, len(_ADOBE_COPY)) != _ADOBE_COPY:
                return _directory(tiff, start, 0, tiff.order)
            mark, original_place = tiff.source.unpack(">2sI", start + 14)
            order = _ORDERS.get(mark, tiff.order)
            return _directory(tiff, start + 20, start + 20 - original_place, order)
    return None


def raf_note(source: Source) -> Directory | None:
    with contextlib.suppress(DamagedError):
        return maker_note(_raf_exif(source))
    return None


def _raf_exif(source: Source) -> Directory:
    block = containers.jpeg_block(containers.raf_jpeg(source), containers.JPEG_EXIF)
    return Tiff(Source(block)).first


def _directory(tiff: Tiff, start: int, base: int, order: str) -> Directory:
    """`base` is where the file's own pointers count from. Some notes have their own."""
    head = tiff.source.read(start, 12)
    if head.startswith(b"Nikon\0\2"):
        order = _ORDERS.get(head[10:12], order)
        (offset,) = tiff.source.unpack(order + "I", start + 14)
        return tiff.note(start + 10 + offset, start + 10, order)
    if head.startswith(b"FUJIFILM"):
        return tiff.note(start + int.from_bytes(head[8:], "little"), start, "<")
    if head.startswith((b"OLYMPUS\0", b"OM SYSTEM\0")):
        end = start + (12 if head.startswith(b"OL") else 16)
        return tiff.note(end, start, _ORDERS.get(tiff.source.read(end - 4, 2), order))
    if head.startswith(b"Panasonic\0"):
        return tiff.note(start + 12, base, order)
    if head.startswith(b"OLYMP\0"):
        return tiff.note(start + 8, base, order)
    for signature, own_base in (b"AOC\0", False), (b"PENTAX \0", True), (b"RICOH\0", True):
        if head.startswith(signature):
            end = len(signature) + 2
            order = _ORDERS.get(head[end - 2 : end], order)
            return tiff.note(start + end, start if own_base else base, order)
    return tiff.note(start, base, order)


def maker_of(first: Directory) -> str:
    make = first.text(Tag.Make).upper().partition(" ")[0]
    return "PENTAX" if make in ("RICOH", "ASAHI") else make


def renders_adobe_rgb(source: Source) -> bool:
    """Whether the camera was set to it. A DNG's previews say for themselves."""
    with contextlib.suppress(DamagedError):
        head = source.head(32)
        if containers.is_cr3(head):
            block = containers.cr3_blocks(source).get(b"CMT2", b"")
            exif: Directory | None = Tiff(Source(block)).first
        else:
            first = _raf_exif(source) if containers.is_raf(head) else Tiff(source).first
            if Tag.DNGVersion in first:
                return False
            note, exif = maker_note(first), first.child(Tag.ExifIFD)
            if note and maker_of(first) == "NIKON" and _NIKON_COLOUR_SPACE in note:
                return note.integer(_NIKON_COLOUR_SPACE) == 2
        return exif is not None and exif.integer(Tag.ColorSpace) in (2, 0xFFFF)
    return False


def is_multiple_exposure(source: Source) -> bool:
    """The camera merges these from samples that it has balanced, and stores them so."""
    with contextlib.suppress(DamagedError):
        head, note, maker = source.head(32), None, "CANON"
        if containers.is_cr3(head) and (block := containers.cr3_blocks(source).get(b"CMT3")):
            note = Tiff(Source(block)).first
        elif Tiff.recognises(head):
            note, maker = maker_note(first := Tiff(source).first), maker_of(first)
        if note and maker == "NIKON":
            return note.data(_NIKON_MULTIPLE_EXPOSURE)[4:8] in (b"\0\0\0\1", b"\1\0\0\0")
        if note and maker == "PENTAX":
            settings = note.data(_PENTAX_SETTINGS)  # from 25 bytes on it has another layout
            return 10 < len(settings) < 25 and bool(settings[10] & 1)
        if note and maker == "CANON":
            return all((*note.numbers(_CANON_MULTIPLE_EXPOSURE), 0, 0)[:2])
    return False

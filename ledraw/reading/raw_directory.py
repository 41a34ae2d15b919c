"""Which directory of a maker's TIFF holds the picture."""

from ledraw.metadata import containers
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import CFA, Tag

CANON_SLICES = 0xC640
_CR2_RAW_POINTER = 12


def stated_raw_directory(directories: list[Directory]) -> Directory | None:
    """None where the file marks none as raw. It is then the one with the most data.

    Of several raw frames, the first is the picture. In a Dual Pixel RAW the second holds half of
    each photosite, and its stream can be the longer one.
    """
    filled = [one for one in directories if one.segments()]
    tiff = directories[0].tiff
    if containers.is_cr2(tiff.source.head(16)):
        (pointer,) = tiff.source.unpack(tiff.order + "I", _CR2_RAW_POINTER)
        return next((one for one in filled if one.offset == pointer or CANON_SLICES in one), None)
    mosaics = [one for one in filled if one.integer(Tag.PhotometricInterpretation) == CFA]
    return max(mosaics, key=_pixels, default=None)


def _pixels(directory: Directory) -> int:
    return directory.integer(Tag.ImageLength) * directory.integer(Tag.ImageWidth)

"""What a DNG asks for that changes its picture, and that ledraw does not do.

docs/cameras.md goes through the other tags, and says why they need no notice.
"""

from collections.abc import Iterator

from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_KNOWN_VERSION = (1, 7, 1, 0)
_TRANSPARENCY_MASK = 4


def notices(directories: list[Directory]) -> Iterator[str]:
    first = directories[0]
    if (needed := tuple(first.data(Tag.DNGBackwardVersion)[:4])) > _KNOWN_VERSION:
        version = ".".join(map(str, needed))
        yield f"it needs a reader of DNG {version}, so the output may be wrong; check it"
    if any(one.integer(Tag.NewSubfileType) == _TRANSPARENCY_MASK for one in directories):
        yield "its transparency mask was not applied, so its empty areas show"
    if Tag.RGBTables in first:
        yield "its RGBTables, which recolour parts of the image, were not applied"
    if Tag.AsShotICCProfile in first or Tag.CurrentICCProfile in first:
        yield "its ICC profile was not applied; used its colour matrices"
    chosen = first.text(Tag.AsShotProfileName)
    if Tag.ExtraCameraProfiles in first and chosen not in ("", first.text(Tag.ProfileName)):
        yield "it was shot with another of its camera profiles; used the main one"

"""Ratings, keywords and rights from IPTC records and from the tags of Windows, as XMP has them."""

import struct
from collections import defaultdict

from ledraw.tiff.field import Field, Kind
from ledraw.tiff.reader import Directory

_IPTC, _RATING = 33723, 18246
_WINDOWS = {40091: "dc:title", 40092: "dc:description", 40093: "dc:creator", 40094: "dc:subject"}
_DATASETS = {  # of IPTC's application record
    5: "dc:title",
    25: "dc:subject",
    40: "photoshop:Instructions",
    80: "dc:creator",
    90: "photoshop:City",
    95: "photoshop:State",
    101: "photoshop:Country",
    105: "photoshop:Headline",
    110: "photoshop:Credit",
    115: "photoshop:Source",
    116: "dc:rights",
    120: "dc:description",
}


def older_fields(first: Directory) -> dict[str, list[str]]:
    found = defaultdict(list)
    data, place = first.data(_IPTC), 0
    while place + 5 <= len(data) and data[place] == 0x1C:
        record, dataset, size = struct.unpack_from(">BBH", data, place + 1)
        text, place = Field(Kind.ASCII, data[place + 5 : place + 5 + size]).text, place + 5 + size
        if record == 2 and dataset in _DATASETS and text:
            found[_DATASETS[dataset]].append(text)
    for tag, name in _WINDOWS.items():
        if text := first.data(tag).decode("utf-16-le", "ignore").strip("\0 "):
            found[name] += text.split(";") if name in ("dc:subject", "dc:creator") else [text]
    if rating := first.integer(_RATING):
        found["xmp:Rating"].append(str(min(rating, 5)))
    return {name: list(dict.fromkeys(values)) for name, values in found.items()}

"""The metadata of a JPEG with a gain map, which is a second JPEG after the first.

It is given twice: as Ultra HDR's XMP for older readers, and as ISO 21496-1. The HDR picture is
the ordinary one, in linear light, times 2 to the power of the map's gain.
"""

import struct

_ISO_NAME = b"urn:iso:std:iso:ts:21496:-1\0"
ISO_VERSION = _ISO_NAME + bytes(4)  # the least for a reader, and the writer's
"""The first picture has only this."""
_IN_BASE_COLOUR_SPACE = 0x40
_MILLION = 10**6
_HDRGM = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
_CONTAINER = "http://ns.google.com/photos/1.0/container/"
_MPF = b"MPF\0"
_MPF_VERSION, _MPF_COUNT, _MPF_ENTRIES = 0xB000, 0xB001, 0xB002
_LONG, _UNDEFINED = 4, 7
_PRIMARY_IMAGE = 0x030000


def iso_metadata(highest_gain: float, headroom: float) -> bytes:
    """Both in stops."""
    base_headroom = lowest_gain = base_offset = hdr_offset = 0
    gamma = 1
    numbers = base_headroom, headroom, lowest_gain, highest_gain, gamma, base_offset, hdr_offset
    fractions = (struct.pack(">II", round(number * _MILLION), _MILLION) for number in numbers)
    return ISO_VERSION + bytes([_IN_BASE_COLOUR_SPACE]) + b"".join(fractions)


def gain_map_xmp(highest_gain: float, headroom: float) -> bytes:
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {_HDRGM} '
        f'hdrgm:GainMapMin="0" hdrgm:GainMapMax="{highest_gain:.6f}" '
        'hdrgm:Gamma="1" hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0" '
        f'hdrgm:HDRCapacityMin="0" hdrgm:HDRCapacityMax="{headroom:.6f}" '
        'hdrgm:BaseRenditionIsHDR="False"/></rdf:RDF></x:xmpmeta>'
    ).encode()


def directory(gain_map_size: int) -> str:
    """For the first picture's XMP."""
    entries = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in (
            'Item:Semantic="Primary"',
            f'Item:Semantic="GainMap" Item:Length="{gain_map_size}"',
        )
    )
    return (
        f'<rdf:Description rdf:about="" {_HDRGM} '
        f'xmlns:Container="{_CONTAINER}" xmlns:Item="{_CONTAINER}item/">'
        f"<Container:Directory><rdf:Seq>{entries}</rdf:Seq></Container:Directory>"
        "</rdf:Description>"
    )


def picture_index(before: int, after: int, gain_map_size: int) -> bytes:
    """CIPA's Multi-Picture Format. The first picture has so many bytes `before` and `after` it."""
    fields = [
        struct.pack(">HHI4s", _MPF_VERSION, _UNDEFINED, 4, b"0100"),
        struct.pack(">HHII", _MPF_COUNT, _LONG, 1, 2),
    ]
    entries_start, entries_size = 8 + 2 + 3 * 12 + 4, 2 * 16
    fields.append(struct.pack(">HHII", _MPF_ENTRIES, _UNDEFINED, entries_size, entries_start))
    # Offsets count from the TIFF header, but the first picture's is 0.
    gain_map_offset = entries_start + entries_size + after
    first_size = before + len(_MPF) + gain_map_offset
    return b"".join(
        [
            _MPF,
            struct.pack(">2sHIH", b"MM", 42, 8, len(fields)),
            *fields,
            bytes(4),  # no next directory
            struct.pack(">III4x", _PRIMARY_IMAGE, first_size, 0),
            struct.pack(">III4x", 0, gain_map_size, gain_map_offset),
        ]
    )

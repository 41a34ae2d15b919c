"""XMP, from the RAW file and its sidecars to one packet.

Properties keep their prefixes and their form as attributes or elements, because photogrammetry
programs search for them as text.
"""

import hashlib
import html
import os
import re
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

Properties = Mapping[tuple[str, str], str]
"""By namespace and name."""
LARGEST = 32 * 2**20
RECORD_NAMESPACE = "urn:ledraw:record/"
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_XMLNS = "http://www.w3.org/2000/xmlns/"
_NOTE = "http://ns.adobe.com/xmp/note/"
_PREFIXES = {
    "rdf": _RDF,
    "aux": "http://ns.adobe.com/exif/1.0/aux/",
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
}
_ARRAYS = {"dc:subject": "Bag", "dc:creator": "Seq"} | dict.fromkeys(
    ("dc:title", "dc:rights", "dc:description"), "Alt"
)
_APPLIED = {
    "distortion": "DistortionCorrectionAlreadyApplied",
    "vignetting": "VignetteCorrectionAlreadyApplied",
    "fringes": "LateralChromaticAberrationCorrectionAlreadyApplied",
}
_DEEPEST = 64
_PACKET = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">'
    f'<rdf:Description rdf:about="" xmlns:ledraw="{RECORD_NAMESPACE}">'
    "<ledraw:Record>{}</ledraw:Record></rdf:Description>"
    '{}</rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
)
_EXTENSION = (
    f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{_RDF}">{{}}</rdf:RDF></x:xmpmeta>'
)
# An editor would apply develop settings again, and the rest describe data that stays behind.
_LEFT_NAMESPACES = re.compile(
    r"camera-raw|darktable|rawtherapee|pixls\.us|bibble|aftershot|phaseone|dxo\.com|ononesoftware"
    r"|alienskin|hdr-gain-map|HDRGainMap|photos/1\.0/(container|depthmap|image)|xmp/note|ledraw",
    re.IGNORECASE,
)
_LEFT_PROPERTIES = {
    "http://ns.adobe.com/tiff/1.0/": "Orientation ImageWidth ImageLength BitsPerSample Compression "
    "PhotometricInterpretation SamplesPerPixel PlanarConfiguration XResolution YResolution "
    "ResolutionUnit YCbCrPositioning YCbCrSubSampling NativeDigest",
    "http://ns.adobe.com/exif/1.0/": "PixelXDimension PixelYDimension ColorSpace CFAPattern "
    "ComponentsConfiguration NativeDigest",
    "http://ns.adobe.com/photoshop/1.0/": "SidecarForExtension EmbeddedXMPDigest "
    "ICCProfile ColorMode",
    "http://purl.org/dc/elements/1.1/": "format",
    "http://ns.acdsee.com/iptc/1.0/": "rpp dpp",
    "http://ns.google.com/photos/1.0/camera/": "HdrPlusMakernote hdrp_makernote shot_log_data",
}
_PLACES = "CalibratedOptical|DewarpData|PrincipalPoint|Region|SubjectArea|CroppedArea|FullPano"
_OUTDATED = {
    "turned": re.compile(_PLACES),
    "reframed": re.compile(f"{_PLACES}|FocalPlane|FocalLengthIn35|CalibratedFocal|LensDistortInfo"),
}
"""What counts in the stored pixels, by what has become of those."""
_POSITION = re.compile(
    r"(?i:gps|latitude|longt?itude|coordinates|easting|northing|footprint)"
    r"|(?<!Relative)(?<!AboveGround)Altitude|(?<!Std)(Lat|Lon|Lng|Alt)$|^(lat|long?|lng|alt|lat_long)$"
)
_GEOTAG = re.compile(r"\s*(geo:(lat|lon|long|alt)=|geo:-?\d)", re.IGNORECASE)


def sidecars(path: str) -> list[str]:
    """NAME.EXT.xmp, as darktable and digiKam write it, before Adobe's NAME.xmp."""
    found = []
    for stem in dict.fromkeys((path, os.path.splitext(path)[0])):
        names = (stem + suffix for suffix in (".xmp", ".XMP", ".Xmp"))
        found += [*filter(os.path.isfile, names)][:1]
    return found


def is_sound(content: bytes) -> bool:
    return _descriptions(content) is not None


def packet(
    record: str, sources: Sequence[bytes], with_positions: bool, change: str | None = None
) -> bytes:
    """The record and the sources' properties. Where two sources have one, the first counts."""
    seen: set[tuple[str, str]] = set()
    kept = []
    for source in sources:
        for description in _descriptions(source) or ():
            for node in list(_properties(description)):
                name = node.namespaceURI or "", node.localName
                is_outdated = change is not None and _OUTDATED[change].search(node.localName)
                if name in seen or is_outdated or _stays_behind(*name):
                    _remove(node, description)
                seen.add(name)
            if not with_positions:
                _remove_positions(description)
            if any(_properties(description)):
                kept.append(_standing_alone(description).toxml())
    return _PACKET.format(html.escape(record, quote=False), "".join(kept)).encode()


def with_description(whole: bytes, description: str) -> bytes:
    """A `packet` with one more rdf:Description, after the record's."""
    end = b"</rdf:Description>"
    return whole.replace(end, end + description.encode(), 1)


def split(whole: bytes, record: str, room: int) -> tuple[bytes, str, bytes]:
    """Divide a `packet` into one of at most `room` bytes and an extension, for a JPEG.

    Also gives the digest by which the first names the second. Many programs read only the first,
    so it keeps all that it can: the largest properties go to the extension.
    """
    main, extension = (_without_record(whole) for _ in range(2))
    pairs = [
        (description, node, twin_description, twin)
        for description, twin_description in zip(main, extension, strict=True)
        for node, twin in zip(_properties(description), _properties(twin_description), strict=True)
    ]
    pairs.sort(key=lambda pair: _size(pair[1]))
    pointer = f'<rdf:Description rdf:about="" xmlns:xmpNote="{_NOTE}" xmpNote:HasExtendedXMP="%s"/>'
    room -= room // 20  # Python versions escape attributes differently
    room -= len(_PACKET.format(html.escape(record, quote=False), pointer % ("0" * 32)).encode())
    opened = set()
    for description, node, twin_description, twin in pairs:
        needed = _size(node) + (0 if id(description) in opened else _size_when_empty(description))
        if needed <= room:
            room -= needed
            opened.add(id(description))
            _remove(twin, twin_description)
        else:
            _remove(node, description)
    extended = _EXTENSION.format(_joined(extension)).encode()
    digest = hashlib.md5(extended, usedforsecurity=False).hexdigest().upper()
    first = _PACKET.format(html.escape(record, quote=False), _joined(main) + pointer % digest)
    return first.encode(), digest, extended


def _without_record(whole: bytes) -> list[Any]:
    from xml.dom import minidom

    return list(minidom.parseString(whole).getElementsByTagNameNS(_RDF, "RDF")[0].childNodes)[1:]


def _joined(descriptions: Sequence[Any]) -> str:
    return "".join(one.toxml() for one in descriptions if any(_properties(one)))


def _size(node: Any) -> int:
    if node.nodeType == node.ATTRIBUTE_NODE:
        return len(f' {node.name}="{html.escape(node.value)}"'.encode())
    return len(node.toxml().encode())


def _size_when_empty(description: Any) -> int:
    """A generous figure for its tags, namespaces and white space."""
    kept = [one for one in description.attributes.values() if one.namespaceURI in (_RDF, _XMLNS)]
    spacing = [one for one in description.childNodes if not one.localName]
    return 2 * len(description.tagName) + 5 + sum(map(_size, (*kept, *spacing)))


def marking_corrected(parts: Set[str], packets: tuple[bytes, ...]) -> tuple[bytes, ...]:
    """The packets, after one that tells an editor which faults of the lens are gone."""
    stated = parts | already_corrected(packets)
    marks = {
        f"aux:{name}": [str(part in parts)] for part, name in _APPLIED.items() if part in stated
    }
    return (of_properties(marks), *packets) if marks else packets


def already_corrected(packets: Sequence[bytes]) -> frozenset[str]:
    return frozenset(part for part, name in _APPLIED.items() if value_of(name, packets) == "True")


def value_of(name: str, packets: Sequence[bytes]) -> str:
    """Of a simple property, as an attribute or an element. Empty if it is not there."""
    found = re.search(rb""":%b(?:=["']|>)([^"'<]+)""" % name.encode(), b"".join(packets))
    return found[1].decode("ascii", "replace").strip() if found else ""


def simple_properties(packet: bytes) -> Properties:
    """Those at the top level that hold a plain text."""
    found = {}
    for description in _descriptions(packet) or ():
        for node in _properties(description):
            is_attribute = node.nodeType == node.ATTRIBUTE_NODE
            text = node.value if is_attribute else getattr(node.firstChild, "data", "")
            if text.strip():
                found[node.namespaceURI, node.localName] = text.strip()
    return found


def of_properties(properties: Mapping[str, Sequence[str]]) -> bytes:
    """A packet of these properties, each named with its prefix."""

    def element(name: str, values: Sequence[str]) -> str:
        texts = [html.escape("".join(filter(str.isprintable, value))) for value in values]
        if not (kind := _ARRAYS.get(name)):
            return f"<{name}>{texts[0]}</{name}>"
        language = ""
        if kind == "Alt":
            language, texts = ' xml:lang="x-default"', texts[:1]
        items = "".join(f"<rdf:li{language}>{text}</rdf:li>" for text in texts)
        return f"<{name}><rdf:{kind}>{items}</rdf:{kind}></{name}>"

    namespaces = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in _PREFIXES.items())
    elements = "".join(element(name, values) for name, values in properties.items() if values)
    return f"<rdf:RDF {namespaces}><rdf:Description>{elements}</rdf:Description></rdf:RDF>".encode()


def _descriptions(content: bytes) -> list[Any] | None:
    """The top-level ones, or None if it is no XMP."""
    from xml.dom import minidom  # most RAW files have none
    from xml.parsers.expat import ExpatError

    wide = "utf-16-le" if b"<\0" in content[:8] and content[0] else "utf-16-be"
    try:
        text = content.decode(wide if b"\0" in content[:4] else "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    start, end = re.search(r"<[A-Za-z_]", text), re.match(r"(?s).*</[\w:.-]+\s*>", text)
    if not (start and end) or len(content) > LARGEST:
        return None
    try:  # without its prologue it can define no entities, which could expand without end
        root = minidom.parseString(text[start.start() : end.end()].encode("utf-8", "replace"))
    except ExpatError:
        return None
    level: list[Any] = [root]
    for _ in range(_DEEPEST):
        level = [child for node in level for child in node.childNodes]
    graphs = [] if level else root.getElementsByTagNameNS(_RDF, "RDF")
    if not graphs:
        return None
    return [node for node in graphs[0].childNodes if node.localName == "Description"]


def _properties(element: Any) -> Iterator[Any]:
    for node in (*element.attributes.values(), *element.childNodes):
        if node.localName and node.namespaceURI not in (None, _RDF, _XMLNS):
            yield node


def _stays_behind(namespace: str, name: str) -> bool:
    listed = name in _LEFT_PROPERTIES.get(namespace, "").split()
    return listed or bool(_LEFT_NAMESPACES.search(namespace))


def _remove(node: Any, parent: Any) -> None:
    if node.nodeType == node.ATTRIBUTE_NODE:
        parent.removeAttributeNode(node)
    else:
        parent.removeChild(node)


def _remove_positions(element: Any) -> None:
    for node in list(_properties(element)):
        if _POSITION.search(node.localName):
            _remove(node, element)
    for child in list(element.childNodes):
        if _GEOTAG.match(getattr(child.firstChild, "data", "")):  # a keyword, as Flickr has them
            element.removeChild(child)
        elif child.nodeType == child.ELEMENT_NODE:
            _remove_positions(child)


def _standing_alone(description: Any) -> Any:
    """With the namespaces that it uses, wherever they were declared, and about the same file."""
    elements = [description, *description.getElementsByTagName("*")]
    nodes = [*elements, *(one for element in elements for one in element.attributes.values())]
    used = {node.prefix for node in nodes} - {"xmlns", "xml"}
    holder = description
    while holder.nodeType == holder.ELEMENT_NODE:
        for name, value in holder.attributes.items():
            kind, _, prefix = name.partition(":")
            if kind != "xmlns":
                continue
            is_used = (prefix or None) in used
            if not is_used and holder is description:
                description.removeAttribute(name)
            elif is_used and not description.hasAttribute(name):
                description.setAttribute(name, value)
        holder = holder.parentNode
    for name, _ in description.attributes.items():
        if name.rpartition(":")[2] == "about":
            description.removeAttribute(name)
    description.setAttribute(f"{description.prefix or 'rdf'}:about", "")
    return description

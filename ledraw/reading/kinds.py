"""Name the files that are no RAW files. LibRaw takes some of them for one."""

import re

from ledraw.errors import UnsupportedError
from ledraw.tiff.reader import Directory, largest
from ledraw.tiff.tags import Tag

_SIGNATURES = {
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"\x89PNG\r\n": "a PNG picture",
    rb"GIF8[79]a": "a GIF picture",
    rb"RIFF....WEBP": "a WebP picture",
    rb"\0\0\0\x0cJXL ": "a JPEG XL picture",
    rb"\x76\x2f\x31\x01": "an OpenEXR picture",
    rb"8BPS\0": "a Photoshop document",
    rb"....ftyp(hei.|hev.|mif1|msf1)": "a HEIF picture",
    rb"....ftypavi.": "an AVIF picture",
    rb"....ftyp(qt  |mp4.|iso.|XAVC|M4V |avc1|3gp.)|RIFF....AVI ": "a video",
    rb"%PDF-": "a PDF document",
    rb"PK\x03\x04": "a ZIP archive",
    rb"(\xef\xbb\xbf)?<(\?xpacket|x:xmpmeta|\?xml )": "an XMP sidecar or other XML",
}
_FINISHED = (0, 1, 2, 3, 5, 6, 8)  # values of PhotometricInterpretation


def refuse_other_kinds(head: bytes) -> None:
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            raise _not_raw(kind)


def refuse_finished_tiff(directories: list[Directory]) -> None:
    """Only once LibRaw has refused it: some RAW formats describe nothing but their preview."""
    if not directories or directories[0].tiff.source.read(8, 2) == b"CR":
        return
    main = largest(directories)
    fills_file = 2 * sum(size for _, size in main.segments()) > main.tiff.source.size - 65536
    if main.integer(Tag.PhotometricInterpretation, -1) in _FINISHED and fills_file:
        raise _not_raw("a finished TIFF picture")


def _not_raw(kind: str) -> UnsupportedError:
    return UnsupportedError(f"it is {kind}, not a RAW file; name the camera's RAW file instead")

"""Find a file's Exif and XMP, wherever its format keeps them."""

import contextlib
import time
from collections.abc import Iterator

from ledraw.errors import DamagedError
from ledraw.metadata import containers, xmp
from ledraw.metadata.exif import EXIF, GPS, IMAGE, Metadata, admit
from ledraw.metadata.maker_lenses import lens_in_maker_note, lens_in_note
from ledraw.metadata.older_fields import older_fields
from ledraw.metadata.sidecar_corrections import with_sidecar_corrections
from ledraw.tiff.reader import PANASONIC, Directory, Tiff
from ledraw.tiff.source import Source
from ledraw.tiff.tags import Tag

UNREADABLE = "part of its metadata is unreadable and was left out"

_PANASONIC_ISO, _PANASONIC_JPEG = 0x17, 0x2E
_CRW_CAMERA, _CRW_TIME = 0x080A, 0x180E
_NAMES = {int(tag): tag.name for tag in Tag}
_DNG_STAND_INS: dict[int, int] = {
    Tag.Model: Tag.UniqueCameraModel,
    Tag.BodySerialNumber: Tag.CameraSerialNumber,
    Tag.LensSpecification: Tag.LensInfo,
}


def read_metadata(source: Source) -> tuple[Metadata, list[str]]:
    """As much as can be read, and a warning for whatever cannot be kept."""
    collector = _Collector(source)
    metadata, sidecars = collector.found, collector.sidecars
    corrected = xmp.already_corrected(metadata.xmp[len(sidecars) :])
    metadata = with_sidecar_corrections(metadata, sidecars)._replace(corrected=corrected)
    metadata = metadata.filled_from(Metadata.of({Tag.LensModel: metadata.identified_lens}))
    return metadata, list(dict.fromkeys(collector.losses))


def metadata_as_found(source: Source) -> Metadata:
    """Before anything is concluded from it. Records hold a digest of this, so it must not grow."""
    return _Collector(source).found


class _Collector:
    """What is added first wins."""

    def __init__(self, source: Source) -> None:
        self.found = Metadata()
        self.losses: list[str] = []
        for sidecar in xmp.sidecars(source.path) if source.path else ():
            self._add_sidecar(sidecar)
        self.sidecars = self.found.xmp
        with self._tolerating_damage():
            self._add_file(source)

    @contextlib.contextmanager
    def _tolerating_damage(self) -> Iterator[None]:
        try:
            yield
        except DamagedError:
            self.losses.append(UNREADABLE)

    def _add_sidecar(self, path: str) -> None:
        try:
            with open(path, "rb") as file:
                self._add_xmp(file.read(xmp.LARGEST + 1), "XMP sidecar")
        except OSError as fault:
            self.losses.append(
                f"its XMP sidecar cannot be read ({fault.strerror}) and was left out"
            )

    def _add_file(self, source: Source) -> None:
        head = source.head(32)
        if Tiff.recognises(head):
            self._add_tiff(Tiff(source))
        elif containers.is_raf(head):
            self._add_jpeg(containers.raf_jpeg(source))
        elif containers.is_cr3(head):
            self._add_cr3(source)
        elif containers.is_crw(head):
            self._add_crw(source)
        elif containers.is_mrw(head) and (block := containers.mrw_exif(source)):
            self._add_tiff(Tiff(Source(block)))

    def _add(self, metadata: Metadata) -> None:
        self.found = self.found.filled_from(metadata)

    def _add_tiff(self, tiff: Tiff, embedded: bool = False) -> None:
        first = tiff.first
        for pointer in Tag.ExifIFD, Tag.GPSIFD:
            with self._tolerating_damage():
                if child := first.child(pointer):
                    self._add_directory(child, gps=pointer == Tag.GPSIFD)
        self._add_directory(first)  # TIFF/EP keeps the exposure here too
        with self._tolerating_damage():
            self._add_xmp(first.data(Tag.XMP))
            if older := older_fields(first):
                self._add_xmp(xmp.of_properties(older))
        spare = {tag: field for tag, dng in _DNG_STAND_INS.items() if (field := first.field(dng))}
        self._add(admit(spare)[0])
        if tiff.magic == PANASONIC and not embedded:
            self._add_jpeg(first.data(_PANASONIC_JPEG))
            self._add(Metadata.of({Tag.ISO: first.integer(_PANASONIC_ISO)}))
        self._add(lens_in_maker_note(first))

    def _add_cr3(self, source: Source) -> None:
        blocks = containers.cr3_blocks(source)
        with contextlib.suppress(DamagedError):
            self._add(lens_in_note(Tiff(Source(blocks.pop(b"CMT3", b""))).first, "CANON"))
        for name, block in blocks.items():
            with self._tolerating_damage():
                self._add_directory(Tiff(Source(block)).first, gps=name == b"CMT4")
        self._add_xmp(containers.cr3_xmp(source))

    def _add_jpeg(self, jpeg: bytes) -> None:
        if block := containers.jpeg_block(jpeg, containers.JPEG_EXIF[:-1]):  # any byte may pad it
            self._add_tiff(Tiff(Source(block[1:])), embedded=True)
        self._add_xmp(containers.jpeg_block(jpeg, containers.JPEG_XMP))

    def _add_xmp(self, packet: bytes, name: str = "XMP") -> None:
        if not packet.strip(b"\0 \t\r\n"):
            return
        if xmp.is_sound(packet):
            self._add(Metadata(xmp=(packet,)))
        else:
            self.losses.append(f"its {name} is not valid XMP and was left out")

    def _add_directory(self, directory: Directory, gps: bool = False) -> None:
        fields = {}
        for tag in filter(directory.__contains__, GPS if gps else IMAGE | EXIF):
            with self._tolerating_damage():
                if field := directory.field(tag):
                    fields[tag] = field
        metadata, lost = admit(fields, gps)
        self._add(metadata._replace(exif_size=_exif_size(directory)))
        for tag in sorted(lost):
            name = f"GPS tag {tag}" if gps else _NAMES.get(tag, f"Exif tag {tag}")
            self.losses.append(f"its {name} has a value that Exif cannot hold, and was left out")

    def _add_crw(self, source: Source) -> None:
        records = containers.crw_records(source)
        camera, clock = (
            source.read(offset, min(size, 256))
            for offset, size in (records.get(kind, (0, 0)) for kind in (_CRW_CAMERA, _CRW_TIME))
        )
        names = camera.decode("latin-1").split("\0")
        values: dict[int, str] = dict(zip((Tag.Make, Tag.Model), names, strict=False))
        if seconds := int.from_bytes(clock[:4], "little"):
            # The camera's clock, counted as if it showed UTC.
            values[Tag.DateTimeOriginal] = time.strftime("%Y:%m:%d %H:%M:%S", time.gmtime(seconds))
        self._add(Metadata.of(values))


def _exif_size(directory: Directory) -> tuple[int, int] | None:
    with contextlib.suppress(DamagedError):
        height, width = map(directory.integer, (Tag.PixelYDimension, Tag.PixelXDimension))
        if height and width:
            return height, width
    return None

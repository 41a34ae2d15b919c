"""Put a maker's file together as a frame.

It takes one of three ways: ledraw decodes its mosaic, LibRaw does, or LibRaw also interpolates.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from ledraw.demosaicking import PATTERNS
from ledraw.errors import DamagedError
from ledraw.frame.frame import Frame, Geometry, Header, Sensor, layout_name, pattern_in
from ledraw.frame.levels import Levels, plane_colours
from ledraw.metadata.maker_notes import is_multiple_exposure
from ledraw.options import Options
from ledraw.reading import libraw
from ledraw.reading.integrity import check_content, check_zero_runs, ends_blank
from ledraw.reading.makers import layouts
from ledraw.reading.makers.areas import Areas, areas, moved_into
from ledraw.reading.makers.black_level import checked_black, is_doubtful
from ledraw.reading.makers.canon_black import measured_black
from ledraw.reading.makers.canon_levels import newest_levels
from ledraw.reading.makers.colour import as_shot_gains, colour_of, stated_matrix
from ledraw.reading.makers.fast_decoders import Decoder, fast_decoder
from ledraw.reading.makers.identity import identify
from ledraw.reading.makers.libraw_metadata import metadata_from_libraw
from ledraw.reading.makers.notes import note_of
from ledraw.reading.makers.underexposure import stated_underexposure
from ledraw.reading.makers.white_level import white_level
from ledraw.reading.saturation import frame_of, with_true_clip
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.source import Source

_ORIENTATION_OF_FLIP = {0: 1, 1: 2, 3: 3, 2: 4, 4: 5, 6: 6, 7: 7, 5: 8}
_PLAIN_MOSAICS = (*PATTERNS, "monochrome", "X-Trans")
_BALANCING_BODIES = ("D1",)  # they apply the white balance before they store the samples
_CANON_UNPACKERS = ("lossless_jpeg_load_raw", "crxLoadRaw")  # they measure black as they go
# LibRaw's decoders that leave the levels and the pattern as it found them in the header.
_SETTLED_UNPACKERS = (
    "nikon_load_raw nikon_14bit_load_raw sony_arw2_load_raw sony_ljpeg_load_raw unpacked_load_raw "
    "fuji_compressed_load_raw olympus_load_raw panasonic_load_raw pentax_load_raw"
).split()
_FUJI_COMPRESSED = "fuji_compressed_load_raw"
_RW2_SIGNATURE = b"IIU\0"
_LEAST_SURE_BLACK = 100  # under a lower black level, shadows can be cut off at zero


class MakerReader:
    def __init__(
        self,
        raw: Any,
        source: Source,
        directories: list[Directory],
        extents: list[tuple[int, int]],
        options: Options,
    ) -> None:
        self._raw = raw
        self._source = source
        self._directories = directories
        self._extents = extents
        self._options = options
        self._identity = identify(source.whole())
        self._note = note_of(source, directories)
        self._newest_levels = newest_levels(source, raw.white_level)
        self._balanced = self._identity.model in _BALANCING_BODIES or is_multiple_exposure(source)
        # A rawpy that shows nothing before it has decoded has no white level yet.
        self._settled = (
            self._identity.sites is not None
            and raw.white_level > 0
            and stated_matrix(raw) is not None
            and not layouts.is_turned(raw.sizes)
        )
        self._fast_decoder: Decoder | None = None
        if self._settled and options.decoder == "auto":
            self._fast_decoder = fast_decoder(raw, self._identity, directories)

    def survey(self) -> Header:
        sites, unpacker = self._identity.sites, self._identity.unpacker
        keeps_levels = unpacker in _SETTLED_UNPACKERS or unpacker in _CANON_UNPACKERS
        if sites is None or not (self._settled and keeps_levels) or self._may_be_damaged():
            return self.decode(1)
        header = self._header(sites, "ledraw" if self._fast_decoder else "libraw")
        black, white = header.levels.black, header.sensor.white
        if self._options.black is None and is_doubtful(black, white, self._identity):
            return self.decode(1)
        return header

    def _may_be_damaged(self) -> bool:
        return bool(self._extents) and ends_blank(self._source, sum(max(self._extents)))

    def decode(self, threads: int) -> Frame:
        if self._fast_decoder is None:
            return self._unpacked()
        counts = np.empty(self._raw.sizes[:2], np.uint16)
        counts[0] = 0
        try:
            doubts = self._fast_decoder(counts, threads)
        except DamagedError:
            # If LibRaw starts the picture as ledraw does, the format was understood, and the fault
            # is the file's. If not, it was a variant that only LibRaw knows.
            self._unpack()
            if np.array_equal(self._raw.raw_image[0, :16], counts[0, :16]):
                raise
            return self._unpacked()
        return self._decoded(counts, doubts)

    @property
    def _areas(self) -> Areas:
        """Not kept, since LibRaw may change its sizes as it decodes."""
        return areas(self._raw.sizes, self._source, self._directories, self._note)

    def _decoded(self, counts: ndarray, doubts: list[str]) -> Frame:
        assert self._identity.sites is not None
        header = self._header(self._identity.sites, "ledraw")
        active, frame, _ = self._areas
        if self._identity.unpacker in _CANON_UNPACKERS and self._options.black is None:
            black = measured_black(counts, self._raw.sizes, header.levels.black)
            if black is not None:
                header = _with_black(header, np.roll(black, active[:2], (0, 1)).astype(float))
        header = self._with_checked_black(header, counts, frame)
        header = replace(header, warnings=(*header.warnings, *doubts))
        return frame_of(header, counts[active.slices][..., None], self._options)

    def _with_checked_black(self, header: Header, sensor: ndarray, frame: Rectangle) -> Header:
        if self._options.black is not None:
            return header
        black, warnings = checked_black(sensor, frame, header.levels, self._identity)
        if black is not None:
            header = _with_black(header, np.full_like(header.levels.black, black))
        return replace(header, warnings=(*header.warnings, *warnings))

    def _unpack(self) -> None:
        check_content(self._source, self._extents, self._identity.unpacker == _FUJI_COMPRESSED)
        libraw.unpack(self._raw)

    def _unpacked(self) -> Frame:
        self._unpack()
        raw = self._raw
        head = self._source.head(32)
        sites = layouts.unpacked_sites(raw)
        special = layouts.special_layout(raw, head)
        levels = self._levels(sites, mosaic=special != "full-colour")
        if special or self._layout(levels) not in _PLAIN_MOSAICS:
            return self._processed(levels, special)
        active, frame, crop = self._areas
        sensor = raw.raw_image
        # Without the maker's crop, zeros may be padding that LibRaw does not know of.
        if raw.sizes.crop_width and min(raw.black_level_per_channel) >= _LEAST_SURE_BLACK:
            check_zero_runs(sensor[crop.slices])
        if head.startswith(_RW2_SIGNATURE) and len(sites) == 2:
            layouts.fill_dead_pixels(sensor[active.slices])
        if stated_matrix(raw) is None:
            sensor = sensor.copy()  # looking for the matrix overwrites LibRaw's
        header = self._with_checked_black(self._header(sites, "libraw"), sensor, frame)
        return frame_of(header, sensor[active.slices][..., None], self._options)

    def _processed(self, levels: Levels, special: str | None) -> Frame:
        """For layouts that only LibRaw's own pipeline can turn into pixels."""
        raw, sizes = self._raw, self._raw.sizes
        active, frame, crop = self._areas
        stated = as_shot_gains(raw)
        if not special:  # where a sensor clips shows best before interpolation
            mosaic = raw.raw_image[active.slices][..., None]
            neutral = None if stated is None else 1 / stated
            levels = with_true_clip(levels, mosaic, neutral, self._options)
        settings: dict[str, Any] = {"use_camera_wb": stated is not None}
        if self._options.black is not None:
            settings |= {"user_black": round(self._options.black), "user_cblack": [0] * 4}
        planes, gains = libraw.interpolate(raw, **settings)
        black = levels.black.min()
        white = libraw.FULL_SCALE * gains * (levels.white[0] - black) / (raw.white_level - black)
        whole = Rectangle(sizes.top_margin, sizes.left_margin, *planes.shape[:2])
        if planes.shape[:2] == (sizes.height, sizes.width):
            geometry = _geometry(sizes, Areas(whole, frame, crop), sizes.pixel_aspect)
        else:  # LibRaw turned or stretched it
            geometry = _geometry(sizes, Areas(whole, whole, whole), 1.0)
        # Nikon sRAW and Sony YCC are balanced already, and LibRaw then applies no gains.
        balanced = stated is not None and np.ptp(stated) > 0 and np.ptp(gains) == 0
        layout = special or self._layout(levels)
        colours = plane_colours(planes.shape[2])
        header = replace(
            self._described(levels, layout, geometry, balanced),
            levels=replace(levels, colours=colours, black=colours * 0.0, white=white),
            interpolated=layout != "full-colour",
        )
        return frame_of(header, planes, self._options, find_clip=bool(special))

    def _header(self, sites: ndarray, decoder: str) -> Header:
        """Of a plain mosaic."""
        sizes, found = self._raw.sizes, self._areas
        levels = self._levels(sites, mosaic=True)
        geometry = _geometry(sizes, found, sizes.pixel_aspect)
        header = self._described(levels, self._layout(levels), geometry, balanced=False)
        return replace(header, size=found.active[2:], decoder=decoder)

    def _levels(self, sites: ndarray, mosaic: bool) -> Levels:
        return layouts.levels_of(
            self._raw, sites, self._areas.active, self._blacks(), self._white(mosaic)
        )

    def _blacks(self) -> Sequence[float]:
        if self._options.black is not None:
            return [self._options.black] * 4
        if self._newest_levels.blacks:
            return self._newest_levels.blacks
        return self._raw.black_level_per_channel

    def _white(self, mosaic: bool) -> float:
        if self._options.white:
            return self._options.white
        if self._newest_levels.white:
            return self._newest_levels.white
        return white_level(self._raw, self._identity) if mosaic else self._raw.white_level

    def _layout(self, levels: Levels) -> str:
        return layout_name(levels.colours[..., 0], self._raw.color_desc.decode())

    def _described(self, levels: Levels, layout: str, geometry: Geometry, balanced: bool) -> Header:
        raw = self._raw
        to_srgb = stated_matrix(raw)
        if to_srgb is None:
            to_srgb = libraw.hidden_matrix(raw)
        colour, warnings = colour_of(raw, to_srgb, balanced or self._balanced)
        underexposure = stated_underexposure(self._source, self._identity, self._note)
        pattern = None
        if layout in _PLAIN_MOSAICS:
            pattern = pattern_in(levels.colours[..., 0], raw.color_desc.decode())
        return Header(
            size=(raw.sizes.height, raw.sizes.width),
            pattern=pattern,
            levels=levels,
            colour=colour._replace(baseline_exposure=underexposure),
            geometry=geometry,
            sensor=Sensor(layout, tuple(levels.black.flat)[:4], float(levels.white[0])),
            decoder="libraw",
            metadata=metadata_from_libraw(raw, self._identity),
            warnings=tuple(warnings),
        )


def _with_black(header: Header, black: ndarray) -> Header:
    sensor = header.sensor._replace(black=tuple(black.flat)[:4])
    return replace(header, levels=replace(header.levels, black=black), sensor=sensor)


def _geometry(sizes: Any, found: Areas, aspect: float) -> Geometry:
    active = found.active
    frame = moved_into(found.frame, active).relative_to(active)
    crop = moved_into(found.crop, active).relative_to(active)
    orientation = _ORIENTATION_OF_FLIP.get(sizes.flip, 1)
    return Geometry(crop, orientation, aspect, makers_crop=None if frame == crop else frame)

"""Put a maker's file together as a frame.

It takes one of three ways: ledraw decodes its mosaic, LibRaw does, or LibRaw also interpolates.
"""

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
from ledraw.reading.integrity import check_content, ends_blank
from ledraw.reading.makers import layouts
from ledraw.reading.makers.areas import areas, moved_into
from ledraw.reading.makers.canon_black import measured_black
from ledraw.reading.makers.colour import as_shot_gains, colour_of, stated_matrix
from ledraw.reading.makers.fast_decoders import Decoder, fast_decoder
from ledraw.reading.makers.fujifilm import fujifilm_bias
from ledraw.reading.makers.identity import identify
from ledraw.reading.makers.libraw_metadata import metadata_from_libraw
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


class MakerReader:
    def __init__(
        self,
        raw: Any,
        source: Source,
        directories: list[Directory],
        extents: list[tuple[int, int]],
        options: Options,
    ) -> None:
        self._raw, self._source, self._extents, self._options = raw, source, extents, options
        self._directories, self._identity = directories, identify(source.whole())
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
        unpacker, sites = self._identity.unpacker, self._identity.sites
        states_black = unpacker in _CANON_UNPACKERS and any(self._raw.black_level_per_channel)
        blank = any(ends_blank(self._source, sum(extent)) for extent in sorted(self._extents)[-1:])
        if self._settled and (unpacker in _SETTLED_UNPACKERS or states_black) and not blank:
            assert sites is not None
            return self._header(sites, "ledraw" if self._fast_decoder else "libraw")
        return self.decode(1)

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
    def _areas(self) -> tuple[Rectangle, Rectangle]:
        return areas(self._raw.sizes, self._source, self._directories)

    def _decoded(self, counts: ndarray, doubts: list[str]) -> Frame:
        assert self._identity.sites is not None
        header, (active, _) = self._header(self._identity.sites, "ledraw"), self._areas
        if self._identity.unpacker in _CANON_UNPACKERS and self._options.black is None:
            black = measured_black(counts, self._raw.sizes, header.levels.black)
            if black is not None:
                black = np.roll(black, active[:2], (0, 1)).astype(float)
                levels, sensor = replace(header.levels, black=black), header.sensor
                header = replace(
                    header, levels=levels, sensor=sensor._replace(black=tuple(black.flat))
                )
        header = replace(header, warnings=(*header.warnings, *doubts))
        return frame_of(header, counts[active.slices][..., None], self._options)

    def _unpack(self) -> None:
        check_content(self._source, self._extents)
        libraw.unpack(self._raw)

    def _unpacked(self) -> Frame:
        self._unpack()
        raw, head, (active, _) = self._raw, self._source.head(32), self._areas
        sites, special = layouts.unpacked_sites(raw), layouts.special_layout(raw, head)
        levels = layouts.levels_of(raw, sites, active, self._options, special != "full-colour")
        if special or self._layout(levels) not in _PLAIN_MOSAICS:
            return self._processed(sites, levels, special)
        samples = raw.raw_image[active.slices][..., None]
        if head.startswith(b"IIU\0") and len(sites) == 2:
            layouts.fill_dead_pixels(samples[..., 0])
        if stated_matrix(raw) is None:
            samples = samples.copy()  # looking for the matrix overwrites LibRaw's
        return frame_of(self._header(sites, "libraw"), samples, self._options)

    def _processed(self, sites: ndarray, levels: Levels, special: str | None) -> Frame:
        """For layouts that only LibRaw's own pipeline can turn into pixels."""
        raw, black, (active, crop) = self._raw, self._options.black, self._areas
        sizes, stated = raw.sizes, as_shot_gains(raw)
        if not special:  # where a sensor clips shows best before interpolation
            mosaic = raw.raw_image[active.slices][..., None]
            levels = with_true_clip(
                levels, mosaic, None if stated is None else 1 / stated, self._options
            )
        override = {} if black is None else {"user_black": round(black), "user_cblack": [0] * 4}
        planes, gains = libraw.interpolate(raw, use_camera_wb=stated is not None, **override)
        lowest, colours = levels.black.min(), plane_colours(planes.shape[2])
        white = libraw.FULL_SCALE * gains * (levels.white[0] - lowest) / (raw.white_level - lowest)
        whole, aspect = (
            Rectangle(sizes.top_margin, sizes.left_margin, *planes.shape[:2]),
            sizes.pixel_aspect,
        )
        if planes.shape[:2] != (sizes.height, sizes.width):  # LibRaw turned or stretched it
            crop, aspect = whole, 1.0
        # Nikon sRAW and Sony YCC are balanced already, and LibRaw then applies no gains.
        balanced = stated is not None and np.ptp(stated) > 0 and np.ptp(gains) == 0
        layout = special or self._layout(levels)
        header = replace(
            self._described(levels, layout, _geometry(sizes, whole, crop, aspect), balanced),
            levels=replace(levels, colours=colours, black=colours * 0.0, white=white),
            interpolated=layout != "full-colour",
        )
        return frame_of(header, planes, self._options, find_clip=bool(special))

    def _header(self, sites: ndarray, decoder: str) -> Header:
        """Of a plain mosaic."""
        sizes, (active, crop) = self._raw.sizes, self._areas
        levels = layouts.levels_of(self._raw, sites, active, self._options, mosaic=True)
        geometry = _geometry(sizes, active, crop, sizes.pixel_aspect)
        header = self._described(levels, self._layout(levels), geometry, balanced=False)
        return replace(header, size=active[2:], decoder=decoder)

    def _layout(self, levels: Levels) -> str:
        return layout_name(levels.colours[..., 0], self._raw.color_desc.decode())

    def _described(self, levels: Levels, layout: str, geometry: Geometry, balanced: bool) -> Header:
        raw, to_srgb = self._raw, stated_matrix(self._raw)
        to_srgb = libraw.hidden_matrix(raw) if to_srgb is None else to_srgb
        colour, warnings = colour_of(raw, to_srgb, balanced or self._balanced)
        return Header(
            size=(raw.sizes.height, raw.sizes.width),
            pattern=pattern_in(levels.colours[..., 0], raw.color_desc.decode())
            if layout in _PLAIN_MOSAICS
            else None,
            levels=levels,
            colour=colour._replace(baseline_exposure=fujifilm_bias(self._source)),
            geometry=geometry,
            sensor=Sensor(layout, tuple(levels.black.flat)[:4], float(levels.white[0])),
            decoder="libraw",
            metadata=metadata_from_libraw(raw, self._identity),
            warnings=tuple(warnings),
        )


def _geometry(sizes: Any, active: Rectangle, crop: Rectangle, aspect: float) -> Geometry:
    orientation = _ORIENTATION_OF_FLIP.get(sizes.flip, 1)
    return Geometry(moved_into(crop, active).relative_to(active), orientation, aspect)

"""Put a DNG's pixels and tags together as a frame."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from ledraw.demosaicking.patterns import unit_of
from ledraw.errors import UnsupportedError, damaged
from ledraw.frame.frame import Frame, Header, Lens, Sensor, layout_name, pattern_in
from ledraw.frame.levels import Levels, plane_colours
from ledraw.options import Options
from ledraw.reading.codecs import LOSSLESS_JPEG, UNCOMPRESSED, UnusualJpegError
from ledraw.reading.decoders.stream_ends import CORRUPT
from ledraw.reading.dng.colour import read_colour
from ledraw.reading.dng.gain_table import read_gain_table
from ledraw.reading.dng.geometry import active_area, read_geometry
from ledraw.reading.dng.masked_areas import with_checked_black
from ledraw.reading.dng.notices import notices
from ledraw.reading.dng.opcode_lists import OpcodeLists
from ledraw.reading.dng.opcodes import Image
from ledraw.reading.dng.scaling import Described, unscaled
from ledraw.reading.integrity import check_jpeg, check_samples, ends_blank
from ledraw.reading.saturation import frame_of
from ledraw.reading.storage import Storage
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import CFA, LINEAR_RAW, Tag

_COLOUR_LETTERS = "RGBCMYW"
MAIN, ENHANCED = 0, 16  # values of NewSubfileType


def raw_directory(directories: list[Directory], kind: int = MAIN) -> Directory | None:
    for directory in directories:
        is_raw = directory.integer(Tag.PhotometricInterpretation) in (CFA, LINEAR_RAW)
        if is_raw and directory.integer(Tag.NewSubfileType) == kind:
            return directory
    return None


def is_staggered(directories: list[Directory]) -> bool:
    """SuperCCD sensors are. Only LibRaw can turn them upright."""
    return any(directory.integer(Tag.CFALayout, 1) != 1 for directory in directories)


class DngReader:
    def __init__(self, directories: list[Directory], options: Options) -> None:
        if not (raw := raw_directory(directories)):
            for directory in directories:
                directory.require_links()
            raise damaged("it holds no raw image")
        # An enhanced image is what its owner denoised or enlarged, with the opcodes applied.
        self._directory = directory = raw_directory(directories, ENHANCED) or raw
        self._options = options
        self._storage = storage = Storage(directory)
        first = directories[0]
        colours, layout, pattern = _colours(directory, storage.planes)
        highest = 1 if storage.format.floating else 65535
        aspect = read_geometry(directory, raw).pixel_aspect
        stored = Image(
            (storage.height, storage.width), plane_colours(colours.shape[2]), aspect, highest
        )
        self._opcodes = opcodes = OpcodeLists(directory, stored, options)
        self._active = active_area(directory, opcodes.size)
        self._levels = _levels(directory, storage, self._active, colours, options)
        levels = opcodes.plan(self._active, self._levels)
        size = opcodes.size
        if pattern:  # trimming may have moved it
            unit = levels.colours[..., 0]
            layout, pattern = layout_name(unit, "RGB"), pattern_in(unit, "RGB")
        colour, colour_warnings = read_colour(first, int(colours.max()) + 1)
        table, table_warnings = read_gain_table([first, directory, raw], size)
        forced = options.decoder == "libraw" and self._storage.format.compression == LOSSLESS_JPEG
        split = directory.integer(Tag.BayerGreenSplit) > 0
        noise = directory.numbers(Tag.NoiseProfile) or first.numbers(Tag.NoiseProfile)
        self.header = Header(
            size=size,
            pattern=pattern,
            levels=levels,
            colour=colour._replace(gain_table=table),
            geometry=read_geometry(directory, raw, opcodes.shown),
            sensor=Sensor(
                layout,
                tuple(self._levels.black.flat),
                float(self._levels.white.max()),
                split,
                noise,
            ),
            lens=Lens(opcodes=opcodes.lens_data),
            corrections={"bad_pixels": "DNG"} if opcodes.repairs else {},
            decoder="libraw" if forced else self._storage.decoder,
            warnings=(
                *dict.fromkeys(opcodes.warnings),
                *colour_warnings,
                *table_warnings,
                *notices(directories),
            ),
        )

    def survey(self) -> Header:
        last = max(self._storage.segments)
        blank = ends_blank(self._directory.tiff.source, last.offset + last.size)
        return self.decode(1) if blank else self._unscaled(self.header)

    def decode(self, threads: int) -> Frame:
        header = self.header
        storage = self._storage
        opcodes = self._opcodes
        table = _linearization_table(self._directory, storage)
        early = None if opcodes.on_stored else table  # list 1 comes before it
        try:
            if header.decoder == "libraw":
                raise UnusualJpegError
            samples, doubts = storage.decode(threads, early)
        except UnusualJpegError:
            samples = self._through_libraw()
            doubts = []
            header = replace(header, decoder="libraw")
            early = table
        if (planes := header.levels.colours.shape[2]) < storage.planes:
            samples = samples[..., :planes].copy()
        samples = opcodes.apply_to_stored(samples, self._levels.colours, self._active)
        if table is not early and table is not None:
            samples = table.take(samples, mode="clip")
        if self._options.black is None:
            header = with_checked_black(header, self._directory, samples, self._active)
        samples = samples[self._active.slices]
        if storage.format.compression == UNCOMPRESSED:
            all_ones = 2**storage.format.bits - 1
            check_samples(samples[header.geometry.crop.slices], self._levels.black.min(), all_ones)
        samples = opcodes.apply_to_active(samples)
        header = replace(header, warnings=(*header.warnings, *doubts))
        return self._unscaled(frame_of(header, samples, self._options))

    def _unscaled(self, header: Described) -> Described:
        if self._options.white is not None:
            return header
        return unscaled(header, self._directory.tiff.first)

    def _through_libraw(self) -> ndarray:
        from ledraw.reading import libraw

        storage, source = self._storage, self._directory.tiff.source
        for segment in storage.segments:  # LibRaw would pass over a damaged one
            check_jpeg(source.read(segment.offset, segment.room), segment.size)
        try:
            with libraw.opened(source) as raw:
                libraw.unpack(raw)
                samples = np.atleast_3d(raw.raw_image)[..., : storage.planes]
        except UnsupportedError:
            raise damaged(CORRUPT) from None
        plain = self._directory.integer(Tag.NewSubfileType) == MAIN and storage.is_plain
        if samples.shape != (storage.height, storage.width, storage.planes) or not plain:
            raise UnsupportedError(
                "LibRaw cannot decode the way that its pixels are laid out; "
                "leave out --decoder, or save it again with Adobe DNG Converter"
            )
        return storage.in_order(np.ascontiguousarray(samples))


def _linearization_table(directory: Directory, storage: Storage) -> ndarray | None:
    table = directory.numbers(Tag.LinearizationTable)
    if not table or storage.format.floating:
        return None
    return np.nan_to_num(table).clip(0, 65535).astype(np.uint16)


def _colour_planes(directory: Directory, planes: int) -> int:
    """Further ones hold a scanner's infrared, or transparency."""
    with_matrix = directory.tiff.first.length(Tag.ColorMatrix1) // 3
    if with_matrix in (3, 4) and planes >= with_matrix:
        return with_matrix
    stated = planes - directory.length(Tag.ExtraSamples)
    if stated in (1, 3, 4):
        return stated
    return 3 if planes > 2 else 1


def _colours(directory: Directory, planes: int) -> tuple[ndarray, str, str | None]:
    """The smallest repeating unit of channel numbers, counted from the active area's corner.

    Of several samples at a mosaic's site, the first is the whole pixel.
    """
    if directory.integer(Tag.PhotometricInterpretation) == LINEAR_RAW:
        planes = _colour_planes(directory, planes)
        return plane_colours(planes), "monochrome" if planes == 1 else "full-colour", None
    shape = directory.integers(Tag.CFARepeatPatternDim)
    pattern = directory.integers(Tag.CFAPattern)
    known = directory.integers(Tag.CFAPlaneColor) or (0, 1, 2)
    if len(set(pattern)) == 1:
        return plane_colours(1), "monochrome", None
    sized = len(shape) == 2 and shape[0] * shape[1] == len(pattern) <= 256
    named = set(pattern) == set(known) and len(known) == len(set(known)) in (3, 4)
    if not sized or not named or max(known) >= len(_COLOUR_LETTERS):
        raise damaged("its colour filter pattern is invalid")
    unit = np.reshape([known.index(colour) for colour in pattern], shape)
    # The matrices go by plane, so any three planes can stand in for red, green and blue.
    letters = "RGB" if len(known) == 3 else "1234"
    if found := pattern_in(unit, letters):
        unit = unit_of(found).astype(int)
    elif _repeats_a_quad(unit):
        unit = unit[:2, :2]
    return unit[..., None], layout_name(unit, letters), found


def _repeats_a_quad(unit: ndarray) -> bool:
    rows, columns = unit.shape
    if rows % 2 or columns % 2:
        return False
    return np.array_equal(unit, np.tile(unit[:2, :2], (rows // 2, columns // 2)))


def _white_levels(directory: Directory, storage: Storage) -> tuple[float, ...]:
    if stated := directory.numbers(Tag.WhiteLevel):
        return stated
    if storage.format.floating:
        return (1,)
    bits = 16 if Tag.LinearizationTable in directory else storage.format.bits
    return (2**bits - 1,)


def _linear_limit(first: Directory) -> float:
    stated = first.numbers(Tag.LinearResponseLimit)
    return stated[0] if stated and 0.25 <= stated[0] < 1 else 1


def _levels(
    directory: Directory, storage: Storage, active: Rectangle, colours: ndarray, options: Options
) -> Levels:
    planes = storage.planes
    used = colours.shape[2]
    if options.white is None:
        whites = np.resize(_white_levels(directory, storage), used).astype(float)
        limit = _linear_limit(directory.tiff.first)
    else:
        whites = np.full(used, float(options.white))
        limit = 1
    if options.black is not None:
        return Levels(colours, np.full((1, 1, used), float(options.black)), whites, limit)
    unit = directory.integers(Tag.BlackLevelRepeatDim) or (1, 1)
    blacks = np.nan_to_num(np.array(directory.numbers(Tag.BlackLevel) or [0], float))
    if len(blacks) in (1, planes):
        blacks = np.resize(blacks, (1, 1, planes))
    elif len(unit) == 2 and len(blacks) == unit[0] * unit[1] * planes:
        blacks = blacks.reshape(*unit, planes)
    elif len(unit) == 2 and len(blacks) == unit[0] * unit[1] * used:
        blacks = blacks.reshape(*unit, used)
    elif np.ptp(blacks) == 0 or len(blacks) == used:
        blacks = np.resize(blacks, (1, 1, planes))
    else:
        raise damaged("its black levels do not fit their pattern")
    return Levels(
        colours,
        blacks[..., :used],
        whites,
        limit,
        row_black=_deltas(directory, Tag.BlackLevelDeltaV, active.height),
        column_black=_deltas(directory, Tag.BlackLevelDeltaH, active.width),
    )


def _deltas(directory: Directory, tag: Tag, length: int) -> ndarray | None:
    deltas = np.nan_to_num(np.array(directory.numbers(tag), float))
    if deltas.any() and len(deltas) != length:
        raise damaged(f"its {tag.name} does not fit the image")
    return deltas if deltas.any() else None

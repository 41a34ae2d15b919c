"""Put the strips or tiles of a TIFF directory together."""

import bisect
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.errors import damaged
from ledraw.frame.frame import check_size
from ledraw.reading import codecs
from ledraw.reading.codecs import LOSSLESS_JPEG, UNCOMPRESSED, Format
from ledraw.reading.decoders import huffman, lossless_jpeg
from ledraw.reading.decoders.curve import look_up
from ledraw.reading.decoders.stream_ends import CORRUPT, Ending, check_endings
from ledraw.rectangle import Rectangle
from ledraw.threads import for_each, in_order
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag


class Segment(NamedTuple):
    offset: int
    size: int
    """As stated, which some cameras get wrong."""
    room: int
    """Up to whatever lies next in the file."""
    area: Rectangle
    """A tile may reach past the picture's edge."""
    plane: int


class Storage:
    """How the pixels are stored. Everything is checked before memory is allocated."""

    def __init__(self, directory: Directory, block: tuple[int, ...] | None = None) -> None:
        """A segment's pixels come in blocks of this many rows and columns."""
        self._directory, self._source = directory, directory.tiff.source
        self.height = directory.integer(Tag.ImageLength)
        self.width = directory.integer(Tag.ImageWidth)
        check_size(self.height, self.width)
        self.planes = directory.integer(Tag.SamplesPerPixel, 1)
        self.format = Format.of(directory)
        if not 1 <= self.planes <= 5:
            raise damaged("its header describes impossible pixels")
        self._depth = 1 if directory.integer(Tag.PlanarConfiguration) == 2 else self.planes
        self._block = block or directory.integers(Tag.SubTileBlockSize) or (1, 1)
        self.segments = self._list_segments()
        sides = self.segments[0].area[2:]
        if len(self._block) != 2 or any(
            not n or side % n for side, n in zip(sides, self._block, strict=True)
        ):
            raise damaged("the size of its tiles does not fit their blocks")

    def _list_segments(self) -> list[Segment]:
        directory, tiled = self._directory, Tag.TileWidth in self._directory
        if tiled:
            height, width = directory.integer(Tag.TileLength), directory.integer(Tag.TileWidth)
            check_size(height, width)
        else:
            height, width = directory.integer(Tag.RowsPerStrip) or self.height, self.width
        needed = -(-self.height // height) * -(-self.width // width) * (self.planes // self._depth)
        stored = directory.segments()[:needed]
        if len(stored) < needed or not all(offset and size for offset, size in stored):
            raise damaged("its pixel data has been stripped")
        places = (
            (area._replace(height=height, width=width) if tiled else area, plane)
            for plane in range(0, self.planes, self._depth)
            for area in Rectangle(0, 0, self.height, self.width).pieces(height, width)
        )
        starts, segments = [*directory.tiff.landmarks(), math.inf], []
        for (offset, size), (area, plane) in zip(stored, places, strict=True):
            following = min(starts[bisect.bisect_right(starts, offset)], self._source.size)
            room = max(size, min(int(following) - offset, 2 * size + 4096))
            if self.format.compression == UNCOMPRESSED:
                rows = min(area.height, self.height - area.top)
                stated, size = size, rows * self.format.row_size(area.width * self._depth)
                if size > max(stated, following - offset):
                    self._source.require(offset, stated)
                    raise damaged("it holds less pixel data than its header claims")
                room = size
            self._source.require(offset, size)
            segments.append(Segment(offset, size, room, area, plane))
        return segments

    def decode(self, threads: int, table: ndarray | None = None) -> tuple[ndarray, list[str]]:
        """Rows x columns x planes, through a linearization table, and any doubts about them."""
        samples: ndarray = np.empty((self.height, self.width, self.planes), self.format.dtype)
        warnings = self.decode_into(samples, threads, table)
        return self.in_order(samples), warnings

    def decode_into(
        self, samples: ndarray, threads: int, table: ndarray | None = None
    ) -> list[str]:
        self._source.whole()
        if self.format.compression == LOSSLESS_JPEG and (scans := self.scans):
            groups = in_order(
                lambda group: self._decode_scans(group, samples, table), _grouped(scans), threads
            )
            return check_endings([ending for endings in groups for ending in endings])
        spare = max(1, threads // len(self.segments))

        def fill(segment: Segment) -> None:
            data = self._source.view(segment.offset, segment.room)
            shape = segment.area.height, segment.area.width, self._depth
            most = self._most_samples
            self._place(
                codecs.decode(data, segment.size, shape, self.format, most, spare),
                segment,
                samples,
                table,
            )

        for_each(fill, self.segments, threads)
        return []

    @property
    def decoder(self) -> str:
        """Who decodes the first segment, and so presumably all."""
        if self.format.compression != LOSSLESS_JPEG or self._scan(self.segments[0]):
            return self.format.decoder
        return "libjpeg"

    @property
    def is_plain(self) -> bool:
        return self._block[0] == 1 and self._depth == self.planes

    @property
    def _most_samples(self) -> int:
        """The last strip may be padded to the size of the first."""
        return 2 * math.prod(self.segments[0].area[2:]) * self.planes

    def _scan(self, segment: Segment) -> lossless_jpeg.Scan | None:
        scan = lossless_jpeg.parse(self._source.view(segment.offset, segment.room), segment.size)
        if scan and scan.shape.rows * scan.shape.length > min(self._most_samples, 8 * segment.room):
            raise damaged(CORRUPT)
        return scan

    @functools.cached_property
    def scans(self) -> list[tuple[Segment, lossless_jpeg.Scan]]:
        """Empty unless ledraw's decoder knows them all."""
        scans = [(segment, scan) for segment in self.segments if (scan := self._scan(segment))]
        return scans if len(scans) == len(self.segments) else []

    def _decode_scans(
        self,
        group: Sequence[tuple[Segment, lossless_jpeg.Scan]],
        samples: ndarray,
        table: ndarray | None,
    ) -> list[Ending]:
        segments, scans = zip(*group, strict=True)
        if len(group) > 1:
            decoded = lossless_jpeg.decode_together(scans)
        else:
            values = np.empty(scans[0].shape[:2], np.uint16)
            bands, top = lossless_jpeg.Bands(scans[0]), 0
            for band in bands:
                values[top : top + len(band)] = band
                top += len(band)
            decoded = [(values, bands.ending)]
        for segment, (values, _) in zip(segments, decoded, strict=True):
            self._place(values, segment, samples, table)
        return [ending for _, ending in decoded]

    def _place(
        self, values: ndarray, segment: Segment, samples: ndarray, table: ndarray | None
    ) -> None:
        """A codec may give any shape. Only the order of its values counts."""
        width, depth, (down, across) = segment.area.width, self._depth, self._block
        target = samples[(*segment.area.slices, slice(segment.plane, segment.plane + depth))]
        rows = -(-len(target) // down) * down
        if values.size < rows * width * depth:
            raise damaged(CORRUPT)
        values = values.reshape(-1)[: rows * width * depth]
        if down > 1:
            values = _unblocked(values.reshape(rows // down, -1, down, across * depth))
        values = values.reshape(rows, width, depth)[: len(target), : target.shape[1]]
        if table is None:
            target[...] = values
        elif depth == self.planes and values.dtype == samples.dtype == np.uint16:
            look_up(values.reshape(len(target), -1), table, target.reshape(len(target), -1))
        else:
            target[...] = table.take(values, mode="clip")

    def in_order(self, samples: ndarray) -> ndarray:
        """Undo the interleaving of rows and columns."""
        for axis, tag in enumerate((Tag.RowInterleaveFactor, Tag.ColumnInterleaveFactor)):
            if 1 < (factor := self._directory.integer(tag)) <= samples.shape[axis]:
                stored, samples, start = samples.swapaxes(0, axis), np.empty_like(samples), 0
                for field in range(factor):
                    lines = samples.swapaxes(0, axis)[field::factor]
                    lines[...], start = stored[start : start + len(lines)], start + len(lines)
        return samples


def _unblocked(blocks: ndarray) -> ndarray:
    """From block rows x blocks x rows x samples. For speed, a block's row moves as one item."""
    items = blocks.view(f"V{blocks.shape[3] * blocks.itemsize}")[..., 0]
    return np.ascontiguousarray(items.swapaxes(1, 2)).view(blocks.dtype)


def _grouped(
    scans: list[tuple[Segment, lossless_jpeg.Scan]],
) -> Iterator[list[tuple[Segment, lossless_jpeg.Scan]]]:
    """Like tiles go four at a time. Long streams go alone, and are read in four places."""
    for shape, like in itertools.groupby(scans, lambda pair: pair[1].shape):
        size = huffman.LANES if shape.rows * shape.length <= 2 * lossless_jpeg.BAND else 1
        while group := list(itertools.islice(like, size)):
            yield group

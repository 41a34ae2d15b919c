"""The NEF of Nikon's film scanners: RGB that is already encoded, as its ICC profile describes."""

import numpy as np

from ledraw.colour.icc import read_profile
from ledraw.colour.profile import CameraProfile
from ledraw.colour.spaces import SRGB, SRGB_CURVE
from ledraw.errors import damaged
from ledraw.frame.frame import Colour, Frame, Header, Sensor
from ledraw.frame.levels import Levels, plane_colours
from ledraw.options import Options
from ledraw.reading.dng.geometry import read_geometry
from ledraw.reading.integrity import check_samples
from ledraw.reading.saturation import frame_of
from ledraw.reading.storage import Storage
from ledraw.tiff.reader import Directory, largest
from ledraw.tiff.tags import Tag

_GREY, _RGB = 1, 2
_WHITE = 65535.0
_NO_PROFILE = "it has no ICC profile that ledraw reads; assumed sRGB"


def is_scan(directories: list[Directory]) -> bool:
    if len(directories) < 2 or not directories[0].text(Tag.Make).upper().startswith("NIKON"):
        return False
    main = largest(directories)
    finished = main.integer(Tag.PhotometricInterpretation) in (_GREY, _RGB)
    return finished and main is not directories[0] and not main.integer(Tag.NewSubfileType)


class ScanReader:
    def __init__(self, directories: list[Directory], options: Options) -> None:
        main, self._options = largest(directories), options
        self._storage = storage = Storage(main)
        if storage.format.bits > 16 or storage.format.floating:
            raise damaged("its header describes impossible pixels")
        planes = 3 if storage.planes >= 3 else 1  # a further one is infrared
        encoded = np.linspace(0, 1, 2**storage.format.bits)
        profile = main.data(Tag.ICCProfile) or directories[0].data(Tag.ICCProfile)
        described = read_profile(profile, encoded)
        to_xyz, linear = described or (SRGB.to_xyz_d50, SRGB_CURVE.decode(encoded))
        self._table = (linear * _WHITE).astype(np.float32)
        to_srgb = np.linalg.solve(SRGB.to_xyz_d50, to_xyz) if planes == 3 else np.ones((3, 1))
        black, white = options.black or 0.0, options.white or _WHITE
        self._header = Header(
            size=(storage.height, storage.width),
            pattern=None,
            levels=Levels(
                plane_colours(planes), np.full((1, 1, planes), black), np.full(planes, white)
            ),
            colour=Colour(
                CameraProfile.from_srgb_matrix(to_srgb, np.ones(planes)), np.ones(planes)
            ),
            geometry=read_geometry(main, main),
            sensor=Sensor("full-colour" if planes == 3 else "monochrome", (black,), white),
            decoder="ledraw",
            warnings=() if described else (_NO_PROFILE,),
        )

    def survey(self) -> Header:
        return self._header

    def decode(self, threads: int) -> Frame:
        stored, _ = self._storage.decode(threads)
        check_samples(stored, 0, len(self._table) - 1)
        # Floats, since a gamma curve has steps in the shadows that 16 linear bits lack.
        samples = self._table.take(stored[..., : self._header.channels], mode="clip")
        return frame_of(self._header, samples, self._options)

"""What LibRaw knows of a file and rawpy does not tell, from LibRaw's C interface."""

import contextlib
import ctypes
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rawpy
from numpy import ndarray

# LibRaw's `filters` is this for X-Trans. For Bayer it repeats one byte, two bits to a photosite.
_X_TRANS = 9
_EVERY_BYTE = 0x01010101


class Identity(NamedTuple):
    make: str = ""
    model: str = ""
    unpacker: str = ""
    """The name of the function that LibRaw would decode it with."""
    sites: ndarray | None = None
    """LibRaw's colour index over a Bayer or X-Trans unit, from the visible area's corner."""

    @property
    def name(self) -> str:
        return f"{self.make} {self.model}"

    @property
    def is_pentax(self) -> bool:
        return self.make in ("Pentax", "Ricoh")


class _Parameters(ctypes.Structure):
    """The start of libraw_iparams_t, the same since LibRaw 0.20."""

    _fields_ = (
        ("guard", ctypes.c_char * 4),
        ("make", ctypes.c_char * 64),
        ("model", ctypes.c_char * 64),
        ("software_and_normalised_names", ctypes.c_char * 192),
        ("counts_and_versions", ctypes.c_uint * 4),
        ("colors", ctypes.c_int),
        ("filters", ctypes.c_uint),
    )


def identify(content: bytes) -> Identity:
    """Blank where the library cannot be reached. LibRaw then decodes everything."""
    library = _library()
    if library is None:
        return Identity()
    handle = ctypes.c_void_p(library.libraw_init(0))
    if not handle:
        return Identity()
    try:
        if library.libraw_open_buffer(handle, content, ctypes.c_size_t(len(content))):
            return Identity()
        known = library.libraw_get_iparams(handle).contents
        period = _period(known)
        sites = [library.libraw_COLOR(handle, y, x) for y, x in np.ndindex(period, period)]
        texts = known.make, known.model, library.libraw_unpack_function_name(handle) or b""
        make, model, unpacker = (text.decode("utf-8", "replace") for text in texts)
        unit = np.reshape(sites, (period, period)) if period else None
        return Identity(make, model, unpacker.removesuffix("()"), unit)
    finally:
        library.libraw_close(handle)


def _period(known: _Parameters) -> int:
    """The side of a Bayer or X-Trans unit, or 0 for any other sensor."""
    if known.colors != 3:
        return 0
    if known.filters == _X_TRANS:
        return 6
    is_bayer = known.filters != 0 and known.filters == (known.filters & 0xFF) * _EVERY_BYTE
    return 2 if is_bayer else 0


@functools.cache
def _library() -> ctypes.CDLL | None:
    """On Linux and macOS rawpy's extension hands on LibRaw's names. Windows needs its DLL."""
    folder = Path(rawpy.__file__).parent
    for path in (*folder.glob("_rawpy*.so"), *folder.glob("*raw*.dll")):
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL(str(path))
            library.libraw_init.restype = ctypes.c_void_p
            library.libraw_get_iparams.restype = ctypes.POINTER(_Parameters)
            library.libraw_unpack_function_name.restype = ctypes.c_char_p
            library.libraw_close.restype = None
            return library
    return None

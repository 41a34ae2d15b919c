"""Run kernels with each array hard against an unreadable page, so that any overrun crashes.

python -m tests.guarded decoders|pipeline before|after
"""

import contextlib
import ctypes
import mmap
import sys
import warnings

import numpy as np
from numpy.lib.array_utils import byte_bounds

import ledraw
from ledraw.compiled import jit
from ledraw.conversion.steps import prepare
from ledraw.reading import libraw
from ledraw.reading.files import read_frame
from ledraw.tiff.source import Source

_libc = ctypes.CDLL(None)


def guarded_copy(array, side, roomy):
    """Views of larger buffers may use the room after their rows, so the whole buffer moves."""
    has_room = isinstance(array.base, np.ndarray) and array.dtype.kind in roomy
    owner = array.base if has_room else array
    low, high = byte_bounds(owner)
    inner = -(-(high - low) // mmap.PAGESIZE) * mmap.PAGESIZE
    pages = np.frombuffer(mmap.mmap(-1, inner + 2 * mmap.PAGESIZE), np.uint8)
    for guard in 0, inner + mmap.PAGESIZE:
        assert not _libc.mprotect(ctypes.c_void_p(pages.ctypes.data + guard), mmap.PAGESIZE, 0)
    start = mmap.PAGESIZE + (inner - (high - low) if side == "after" else 0)
    ctypes.memmove(pages.ctypes.data + start, low, high - low)
    offset = start + array.ctypes.data - low
    return np.ndarray(array.shape, array.dtype, pages, offset, array.strides)


def guard_every_kernel(side, roomy="f"):
    """`roomy` has the kinds of array that come with room after their rows."""
    plain = jit.Kernel.__call__

    def call(kernel, *arguments):
        arrays = [n for n, one in enumerate(arguments) if isinstance(one, np.ndarray) and one.size]
        moved = list(arguments)
        for n in arrays:
            moved[n] = guarded_copy(arguments[n], side, roomy)
        before = {n: arguments[n].tobytes() for n in arrays}
        result = plain(kernel, *moved)
        for n in arrays:
            if moved[n].tobytes() != before[n]:
                arguments[n][...] = moved[n]
        return result

    jit.Kernel.__call__ = call


def decoders():
    from tests.reading.test_decoders import DAMAGEABLE, KNOTS, nef, texture

    def refuse(_):
        raise ledraw.DamagedError("only ledraw's decoders are under test")

    libraw.unpack = refuse
    random, outcomes = np.random.default_rng(0), set()
    files = [make() for make in DAMAGEABLE.values()]
    for content in *files, nef(texture(90, 60, 10) + 1024, 12, b"D ", KNOTS, split=41):
        header = max(content.find(b"\xff\xc3"), 600)
        for trial in range(80):
            mutant, length = np.frombuffer(content, np.uint8).copy(), 4 ** random.integers(8)
            start = (
                header + random.integers(-30, 90)
                if trial % 2
                else random.integers(600, len(content))
            )
            stretch = mutant[start : start + (1 + length % 3 if trial % 2 else length)]
            stretch[...] = [0, 0xFF, 0xFE, random.integers(256, size=len(stretch))][
                random.integers(4)
            ]
            with contextlib.suppress(ledraw.InputError):
                outcomes.add("tried")
                outcomes.add(read_frame(Source(mutant.tobytes())).decoder)
    assert "ledraw" in outcomes


def pipeline():
    from tests.pipeline.test_stages import VARIED

    random = np.random.default_rng(0)
    for make, options in VARIED.values():
        for height, width in (1, 1), (2, 15), (17, 16), (33, 47), (130, 9):
            content = make(random.uniform(-0.1, 1.2, (height, width, 3)))
            assert np.isfinite(
                prepare(Source(content), ledraw.Options(**options)).developer.picture(1)
            ).all()
    from tests.reading.test_levels import opcodes
    from tests.reading.test_opcodes import vignette
    from tests.support import counts, dng

    for size in (2, 15), (33, 47):  # blown, and with light lifted above white
        lifted = opcodes(vignette(2, 0, 0, 0, 0))
        light = random.uniform(0.5, 0.9, size)
        light[:, -6:] = 1
        content = dng(counts(light), OpcodeList3=lifted)
        developer = prepare(Source(content), ledraw.Options(format="dng")).developer
        assert developer.recipe.headroom.hides_clipping and developer.picture(1).max() == 65535
        for kind in "jpeg", "avif":
            options = ledraw.Options(format=kind, hdr=True, exposure=1, sharpen=1)
            assert prepare(Source(content), options).developer.picture(1).any()


def overrun():
    from ledraw.reading.decoders import curve

    curve._look_up(
        np.zeros((1, 9), np.uint16), np.zeros(1, np.uint16), np.zeros((1, 99), np.uint16)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    guard_every_kernel(sys.argv[2])
    {"decoders": decoders, "pipeline": pipeline, "overrun": overrun}[sys.argv[1]]()

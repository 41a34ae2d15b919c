"""Score noise reduction on a real sensor, beside RawTherapee.

FOLDER holds the DNGs of one burst. The first frame is developed, and the aligned mean of the others
stands for the truth. That mean is still noisy, so only differences between the scores count.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import tifffile
from numpy import ndarray
from scipy import ndimage

import ledraw
from benchmarks import tools
from benchmarks.measure import measure
from benchmarks.pages import table
from benchmarks.peer_scores import fitted, mean_cpsnr
from ledraw.colour.spaces import SRGB_CURVE

EXPOSURE = 5.0  # EV
LUMINANCES, DETAILS = (0, 20, 40, 50, 60, 75, 90, 100), (0, 50)
_SHAVE = 40  # pixels; more than the frames move
_RAWTHERAPEE_RIM = 4  # it crops this much from every side
_BROAD = 8  # pixels; a Gaussian's sigma
_ALIGNING_STEPS = 8


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--exposure", default=EXPOSURE, show_default=True, help="In EV, for viewing.")
def main(folder: Path, exposure: float) -> None:
    tools.require("rawtherapee-cli")
    print(burst_table(folder, exposure))


def burst_table(folder: Path, exposure: float = EXPOSURE) -> str:
    """RawTherapee gets the best of its settings on the very frame that is scored."""
    first, *others = sorted(folder.glob("*.dng"))
    truth = mean_of_others(first, others, exposure)
    columns = {
        "LED": [_developed(first, exposure)],
        "refined": [_developed(first, exposure, method="refined")],
        "RawTherapee": _by_rawtherapee(first, exposure),
        "`--denoise 1`": [_developed(first, exposure, denoise=1)],
    }
    best = [np.max([scores(one, truth) for one in tried], axis=0) for tried in columns.values()]
    labels = "Real burst", "Real burst, without broad colour differences"
    rows = [[label, *(f"{one[n]:.2f}" for one in best)] for n, label in enumerate(labels)]
    return table(["cPSNR, dB", *columns], rows)


def mean_of_others(first: Path, others: list[Path], exposure: float) -> ndarray:
    """In linear light, as the first frame saw the scene."""
    reference = _developed(first, exposure, method="refined")
    frames = (_developed(path, exposure, method="refined") for path in others)
    return np.mean([aligned(frame, reference) for frame in frames], axis=0)


def scores(linear: ndarray, truth: ndarray) -> tuple[float, float]:
    """cPSNR, after a matrix has taken out each converter's own exposure and colour handling.

    Where the camera cut off noise below black, the mean's shadows are too bright in red and blue.
    That counts against a converter that corrects it. So the second score leaves out broad
    differences, and judges only noise and detail.
    """
    inner = (slice(_SHAVE, -_SHAVE),) * 2
    seen = 255 * SRGB_CURVE.encode(truth[inner].clip(0, 1))
    result = fitted(linear[inner].clip(0, 1), seen).clip(0, 255)
    broad = ndimage.gaussian_filter(result - seen, (_BROAD, _BROAD, 0))
    return mean_cpsnr([(seen, result)], shave=1), mean_cpsnr([(seen, result - broad)], shave=1)


def aligned(frame: ndarray, reference: ndarray) -> ndarray:
    """Moved onto the reference by the best affine map (Lucas and Kanade)."""
    moving, fixed = _outline(frame), _outline(reference)
    y, x = np.indices(fixed.shape, float)
    places = np.array([y, x]) + _whole_shift(moving, fixed)[:, None, None]
    terms = np.array([np.ones_like(y), y / len(y), x / len(y)])
    slopes = np.array([slope * term for slope in np.gradient(fixed) for term in terms])
    inner = (slice(_SHAVE, -_SHAVE, 2),) * 2
    solver = np.linalg.pinv(slopes[:, *inner].reshape(6, -1).T)
    for _ in range(_ALIGNING_STEPS):
        error = fixed[inner] - ndimage.map_coordinates(moving, places[:, *inner], order=1)
        places += np.tensordot((solver @ error.ravel()).reshape(2, 3), terms, axes=1)
    planes = frame.transpose(2, 0, 1)
    return np.dstack([ndimage.map_coordinates(one, places, mode="mirror") for one in planes])


def _outline(linear: ndarray) -> ndarray:
    """Brightness without its noise and its slow changes."""
    lightness = np.sqrt(ndimage.gaussian_filter(linear.mean(axis=2), 2).clip(0, 1))
    return lightness - ndimage.gaussian_filter(lightness, 12)


def _whole_shift(moving: ndarray, fixed: ndarray) -> ndarray:
    likeness = np.fft.irfft2(np.fft.rfft2(moving) * np.fft.rfft2(fixed).conj(), fixed.shape)
    size = np.array(fixed.shape)
    return (np.unravel_index(likeness.argmax(), fixed.shape) + size // 2) % size - size // 2


def _developed(path: Path, exposure: float, method: str = "led", denoise: float = 0) -> ndarray:
    return ledraw.develop(
        path, exposure=exposure, method=method, denoise=denoise, gamma="linear", depth=32
    )


def _by_rawtherapee(path: Path, exposure: float) -> Iterator[ndarray]:
    """In linear light, with each of its settings."""
    rim = [(_RAWTHERAPEE_RIM, _RAWTHERAPEE_RIM)] * 2 + [(0, 0)]
    for amounts in itertools.product(LUMINANCES, DETAILS):
        settings = f"{tools.noise_reduction(*amounts)}[Exposure]\nCompensation={exposure}\n"
        with tools.scratch() as room:
            measure(tools.rawtherapee([path], room, settings), threads=1)
            encoded = tifffile.imread(room / f"{path.stem}.tif") / 65535
        yield np.pad(SRGB_CURVE.decode(encoded), rim)


if __name__ == "__main__":
    main()

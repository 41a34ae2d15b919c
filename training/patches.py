"""Patches of photographs, turned, mirrored and recoloured."""

from pathlib import Path

import numpy as np
from numpy import ndarray
from PIL import Image

from training.drawings import drawing

SMALLEST = 144  # pixels; no patch is larger
DRAWN_SHARE = 0.06


def read_photographs(folder: Path) -> tuple[list[ndarray], list[ndarray]]:
    """The photographs to train on, and every eighth one set aside to judge by."""
    suffixes = {".png", ".tif", ".tiff", ".jpg", ".jpeg"}
    paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    photographs = [np.asarray(Image.open(path).convert("RGB")) for path in paths]
    photographs = [photo for photo in photographs if min(photo.shape[:2]) >= SMALLEST]
    if len(photographs) < 2:
        raise SystemExit(f"{folder}: needs two or more photographs of {SMALLEST} pixels or larger")
    return [photo for n, photo in enumerate(photographs) if n % 8], photographs[::8]


class Patches:
    def __init__(self, photographs: list[ndarray], seed: int) -> None:
        random = np.random.default_rng(seed)
        self._photographs = photographs + [_shrunk(photo) for photo in photographs]
        self._drawings = [drawing(random) for _ in range(300)]

    def pick(self, side: int, random: np.random.Generator) -> ndarray:
        pool = self._drawings if random.random() < DRAWN_SHARE else self._photographs
        # The busier of two: flat patches teach little.
        patch = max((_crop(pool, side, random) for _ in range(2)), key=_detail)
        patch = np.rot90(patch, int(random.integers(4)))[:: random.choice([-1, 1])]
        if random.random() < 0.3:
            patch = patch[..., random.permutation(3)]
        if random.random() < 0.4:
            grey = patch @ np.full((3, 1), 1 / 3, np.float32)
            saturated = grey + (patch - grey) * random.uniform(0.5, 1.8)
            tinted = saturated * random.uniform(0.8, 1.15, 3).astype(np.float32)
            patch = np.rint(tinted).clip(0, 255).astype(np.uint8)
        return patch


def _crop(pool: list[ndarray], side: int, random: np.random.Generator) -> ndarray:
    picture = pool[random.integers(len(pool))]
    top, left = (random.integers(size - side + 1) for size in picture.shape[:2])
    return picture[top : top + side, left : left + side]


def _detail(patch: ndarray) -> float:
    return float(abs(np.diff(patch[::4, :, 1].astype(np.int16))).mean())


def _shrunk(photo: ndarray) -> ndarray:
    """The same scene with finer detail."""
    height, width = (max(SMALLEST, round(side * 0.7)) for side in photo.shape[:2])
    return np.asarray(Image.fromarray(photo).resize((width, height), Image.Resampling.LANCZOS))

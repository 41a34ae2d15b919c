"""The networks that ledraw ships, and how each is trained."""

from typing import NamedTuple

from ledraw.demosaicking.patterns import (
    BAYER,
    FULL_COLOUR,
    QUAD_BAYER,
    XTRANS,
    Family,
)
from training.examples import kept_colours
from training.model import Level


class Round(NamedTuple):
    levels: tuple[Level, ...]
    steps: int
    rate: float
    batch: int = 8
    plain: int = 0
    """How many of a batch's patches are plain sRGB."""
    hot_share: float = 0.0
    """Of those, how many have hot pixels."""
    lens_share: float = 0.2
    """Of the others, how many come through a faulty lens."""
    fringe_kept: float = 1.0
    """Of its fringes, how much the target has. Drawn in full, they are stronger than LED's.
    Below 1, a refiner may change red and blue samples: held in place, they would show as dots."""
    checkerboard: float = 0.0
    """The extra weight of errors in that pattern, on a Bayer mosaic. The eye finds them at once."""
    cells: int = 48
    """Along a patch, after the first layer."""
    padded: bool = True
    """Padding wastes less of a patch, and teaches the network about borders that it never meets."""

    @property
    def kept(self) -> tuple[int, ...]:
        """The colours whose samples a refiner leaves alone."""
        return kept_colours(self.fringe_kept)


class Plan(NamedTuple):
    family: Family
    denoises: bool
    rounds: tuple[Round, ...]
    start: str | None = None
    """An earlier plan, whose weights it starts from."""


_UNET = Level(32, 1, 2, True), Level(64, 1, 1, True), Level(64, 3, 0, True)
_BAYER_REFINER = Round((Level(32, 5),), 0, 0, batch=12, lens_share=0, cells=38, padded=False)
_FRINGES = _BAYER_REFINER._replace(plain=6, lens_share=0.33, fringe_kept=0.4, checkerboard=12)

PLANS = {
    "refine-bayer": Plan(
        BAYER,
        False,
        (  # most of the steps go to a shallower network, which trains faster
            _BAYER_REFINER._replace(levels=(Level(32, 4),), steps=30_000, rate=4e-3, plain=5),
            _BAYER_REFINER._replace(steps=8_000, rate=2e-3, plain=7),
            _BAYER_REFINER._replace(steps=4_000, rate=6e-4, plain=8),
            _BAYER_REFINER._replace(steps=20_000, rate=2e-3, plain=6, lens_share=0.33),
            _FRINGES._replace(steps=13_000, rate=1e-3),
            _FRINGES._replace(steps=7_000, rate=5e-4, hot_share=0.3),
        ),
    ),
    "denoise-bayer": Plan(BAYER, True, (Round(_UNET, 42_000, 3e-3),)),
    "refine-xtrans": Plan(
        XTRANS,
        False,
        (
            Round((Level(64, 3),), 30_000, 3e-3, plain=1, cells=28),
            Round((Level(64, 3, widths=(32, 48, 64)),), 10_000, 1e-3, plain=1, cells=28),
        ),
    ),
    "refine-quad": Plan(
        QUAD_BAYER,
        False,
        (
            Round((Level(64, 4),), 8_000, 3e-3, plain=1, cells=22),
            Round((Level(64, 4, widths=(32, 48, 48, 64)),), 14_000, 2e-3, plain=1, cells=22),
        ),
    ),
    "denoise-xtrans": Plan(
        XTRANS,
        True,
        (Round((Level(64, 1, 2), Level(64, 3, 0, True)), 12_000, 2.5e-3, cells=28),),
        "refine-xtrans",
    ),
    "denoise-quad": Plan(
        QUAD_BAYER,
        True,
        (Round((Level(64, 2, 2), Level(64, 2, 0, True)), 6_000, 2.5e-3, cells=22),),
        "refine-quad",
    ),
    "denoise-rgb": Plan(FULL_COLOUR, True, (Round(_UNET, 4_000, 1.5e-3),), "denoise-bayer"),
}

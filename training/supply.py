"""Batches of examples. Each follows from the seed and its step alone, so a run can be resumed."""

import functools

import numpy as np

from training.examples import RIM, Example, camera_example, plain_example, random_shot
from training.patches import Patches
from training.plans import Plan, Round

POOL = 1000  # an example is costly to make, so it stays for a few batches
USES = 3
HOT_SITES = 1e-3


class Supply:
    def __init__(self, patches: Patches, plan: Plan, stage: Round, seed: int) -> None:
        self._patches, self._plan, self._round, self._seed = patches, plan, stage, seed
        self._example = functools.lru_cache(3 * POOL)(self._make)

    def batch(self, step: int) -> list[Example]:
        """The plain sRGB ones come first."""
        random, plain = np.random.default_rng([self._seed, step]), self._round.plain
        return [
            self._example(is_plain, int(step * count // USES + index))
            for is_plain, count in ((True, plain), (False, self._round.batch - plain))
            for index in random.integers(POOL, size=count)
        ]

    def _make(self, plain: bool, number: int) -> Example:
        random, (family, denoises, *_) = (
            np.random.default_rng([self._seed, plain, number]),
            self._plan,
        )
        patch = self._patches.pick((self._round.cells + 2) * family.cell + 2 * RIM, random)
        if plain:
            is_hot = random.random() < self._round.hot_share
            hot = random.random(patch.shape[:2]) < HOT_SITES if is_hot else None
            return plain_example(patch, family, hot)
        shot = random_shot(random, denoises, self._round.lens_share)
        shot = shot._replace(fringe_kept=self._round.fringe_kept)
        return camera_example(patch, family, shot, denoises, random)

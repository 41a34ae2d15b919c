"""Merge with each array hard against an unreadable page, so that any overrun crashes.

python -m tests.merging.guarded before|after
"""

import sys

import numpy as np

from tests.guarded import guard_every_kernel
from tests.merging.bursts import SCENE, merge, shots, view

if __name__ == "__main__":
    guard_every_kernel(sys.argv[1], roomy="fu")  # the packed weights are unsigned
    for height, width in (1, 1), (2, 15), (17, 16), (33, 47), (97, 129):
        scene = SCENE[:height, :width] * 3
        views = scene, view(scene, height / 8, -width / 8, 4) / 4, view(scene, -0.5, 1.5) * 2
        assert np.isfinite(merge(shots(views, 2000)).frame.samples).all()

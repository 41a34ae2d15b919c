"""The scale on which LED sees linear light.

The paper tuned LED on gamma-encoded pictures on 0..255, and it loses about 3 dB on linear ones.
So balanced samples go in as 255 times their square root. Below black the curve continues along
its tangent: clamping there would lift the noisier red and blue, and turn shadows magenta.

The stage `pipeline.stages.demosaic` has the same two functions for vectors.
"""

import numpy as np
from numpy import ndarray

SCALE = 255.0
OFFSET = 0.0005  # under the root; it keeps the slope at black finite


def offset_for(noise: float) -> float:
    """The offset for a frame whose balanced samples scatter this much around black.

    Averaging under a curve that bends within the noise darkens the noisiest channel, which turns
    the shadows of high-ISO frames green. A larger offset straightens the curve there. On clean
    frames it would cost up to 1 dB, so they keep the small one.
    """
    return max(OFFSET, min(4 * (noise - 0.001), 0.1))


def compand(linear: ndarray, offset: float = OFFSET) -> ndarray:
    below = np.minimum(linear, 0) / (2 * offset**0.5)
    return SCALE * (np.sqrt(np.maximum(linear, 0) + offset) + below)


def expand(companded: ndarray, offset: float = OFFSET) -> ndarray:
    """Also takes a PyTorch tensor."""
    above = companded / SCALE - offset**0.5
    return 2 * offset**0.5 * above + above.clip(0, None) ** 2

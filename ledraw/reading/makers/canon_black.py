"""A CR2's black level, as LibRaw settles it while it decodes."""

from typing import Any

import numpy as np
from numpy import ndarray

# The EOS sensors whose masked columns LibRaw measures, even where the maker note states a level.
_MEASURED = (
    "3516x2328 3596x2360 3944x2622 3948x2622 4032x2656 4312x2876 4352x2874 4476x2954 "
    "4832x3204 4832x3228 5108x3349 5120x3318 5280x3528 5344x3516 5344x3584 5360x3516 "
    "5568x3708 5712x3774 5792x3804 5920x3950 6096x4051 6096x4056 6288x4056 6384x4224 "
    "6880x4544 8896x5920"
).split()
_GUARD = 2  # columns that LibRaw leaves out, at the sensor's left edge and beside the picture


def measured_black(counts: ndarray, sizes: Any, stated: ndarray) -> ndarray | None:
    """For each photosite of the sensor's first 2 x 2, or None where the stated level holds."""
    if stated.any() and f"{sizes.raw_width}x{sizes.raw_height}" not in _MEASURED:
        return None
    left = np.arange(_GUARD, sizes.left_margin - _GUARD)
    right = np.arange(sizes.left_margin + sizes.width + _GUARD, sizes.raw_width)
    columns = np.concatenate([left, right])
    masked = counts[sizes.top_margin : sizes.top_margin + sizes.height, columns]
    sites = [masked[(y - sizes.top_margin) % 2 :: 2, columns % 2 == x] for y, x in np.ndindex(2, 2)]
    if np.count_nonzero(masked == 0) >= min(site.size for site in sites):
        return None  # padding
    return np.reshape([site.sum(dtype=np.int64) // site.size for site in sites], (2, 2, 1))

"""The ColorChecker's 24 patches, in rows from dark skin to black."""

import numpy as np

COLUMNS, ROWS = 6, 4
PLACES = np.array([(column, row) for row in range(ROWS) for column in range(COLUMNS)], float)
"""Of each patch's middle, counted in patches."""
WHITE, GREYS, BLACK = 18, slice(19, 22), 23

# CIELAB under D50, as X-Rite publishes it. The pigments changed in November 2014.
_PATCHES = {
    "dark skin": ((37.986, 13.555, 14.059), (37.54, 14.37, 14.92)),
    "light skin": ((65.711, 18.13, 17.81), (64.66, 19.27, 17.5)),
    "blue sky": ((49.927, -4.88, -21.925), (49.32, -3.82, -22.54)),
    "foliage": ((43.139, -13.095, 21.905), (43.46, -12.74, 22.72)),
    "blue flower": ((55.112, 8.844, -25.399), (54.94, 9.61, -24.79)),
    "bluish green": ((70.719, -33.397, -0.199), (70.48, -32.26, -0.37)),
    "orange": ((62.661, 36.067, 57.096), (62.73, 35.83, 56.5)),
    "purplish blue": ((40.02, 10.41, -45.964), (39.43, 10.75, -45.17)),
    "moderate red": ((51.124, 48.239, 16.248), (50.57, 48.64, 16.67)),
    "purple": ((30.325, 22.976, -21.587), (30.1, 22.54, -20.87)),
    "yellow green": ((72.532, -23.709, 57.255), (71.77, -24.13, 58.19)),
    "orange yellow": ((71.941, 19.363, 67.857), (71.51, 18.24, 67.37)),
    "blue": ((28.778, 14.179, -50.297), (28.37, 15.42, -49.8)),
    "green": ((55.261, -38.342, 31.37), (54.38, -39.72, 32.27)),
    "red": ((42.101, 53.378, 28.19), (42.43, 51.05, 28.62)),
    "yellow": ((81.733, 4.039, 79.819), (81.8, 2.67, 80.41)),
    "magenta": ((51.935, 49.986, -14.574), (50.63, 51.28, -14.12)),
    "cyan": ((51.038, -28.631, -28.638), (49.57, -29.71, -28.32)),
    "white": ((96.539, -0.425, 1.186), (95.19, -1.03, 2.93)),
    "neutral 8": ((81.257, -0.638, -0.335), (81.29, -0.57, 0.44)),
    "neutral 6.5": ((66.766, -0.734, -0.504), (66.89, -0.75, -0.06)),
    "neutral 5": ((50.867, -0.153, -0.27), (50.76, -0.13, 0.14)),
    "neutral 3.5": ((35.656, -0.421, -1.231), (35.63, -0.46, -0.48)),
    "black": ((20.461, -0.079, -0.973), (20.64, 0.07, -0.46)),
}
NAMES = tuple(_PATCHES)
EDITIONS = {
    "before-2014": np.array([before for before, _ in _PATCHES.values()]),
    "after-2014": np.array([after for _, after in _PATCHES.values()]),
}
TYPICAL = EDITIONS["after-2014"]

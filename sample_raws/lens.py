"""A lens's faults, put into a known picture."""

import numpy as np
from numpy import ndarray
from scipy.ndimage import map_coordinates


def fringed(light: ndarray, red: float, blue: float) -> ndarray:
    """With red and blue magnified by so many pixels at the corners."""
    places, size = np.indices(light.shape[:2]), np.reshape(light.shape[:2], (2, 1, 1))
    outward = (places - (size - 1) / 2) / np.hypot(*(size / 2))
    planes = [
        map_coordinates(light[..., n], places - shift * outward, mode="mirror")
        if shift
        else light[..., n]
        for n, shift in enumerate((red, 0, blue))
    ]
    return np.dstack(planes).clip(0)

"""Drop the outputs of a refiner's hidden layers that hardly ever fire: half of the first one's."""

from collections.abc import Sequence

import numpy as np
from numpy import ndarray

from ledraw.networks.network import Layer, Network, correction


def narrowed(network: Network, widths: Sequence[int], inputs: Sequence[ndarray]) -> Network:
    """A narrow layer adds to the first channels, so those that it uses are moved there."""
    first, *hidden, last = network
    channels = first.weights.shape[3]

    def features(depth: int) -> ndarray:
        found = np.array([correction(planes, network[: depth + 1]) for planes in inputs])
        rim = len(hidden) - depth + 1
        return found[:, rim:-rim, rim:-rim].reshape(-1, channels)

    order: list[int] = []
    for depth, width in enumerate(widths):
        added = features(depth + 1) - features(depth)
        liveliest = (n for n in np.argsort(-added.std(axis=0)) if n not in order)
        order = [*order, *liveliest][:width]
    return (
        Layer(first.kind, first.weights[..., order]),
        *(
            Layer(kind, weights[:, :, order][..., order[:width]])
            for (kind, weights), width in zip(hidden, widths, strict=True)
        ),
        Layer(last.kind, last.weights[:, :, order]),
    )

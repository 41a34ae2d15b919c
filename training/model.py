"""The networks of `ledraw.networks.network`, in PyTorch, on N x planes x rows x columns."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import conv2d, pad

from ledraw.demosaicking.patterns import Family, site_colours
from ledraw.networks.network import Layer, Network, alternated

_DENOISER_SIGHT = 0.05  # how much of a colour's local mean a denoiser's first layer starts to see
_LEAST_FIRING = 0.04  # the share of a channel's sums, by size, that should be positive
_HALF_PRECISION = torch.cpu._is_avx512_bf16_supported()  # elsewhere it is slower


class Level(NamedTuple):
    """One size of a U-net: its channels, and its blocks on the way down and back up."""

    channels: int
    before: int
    after: int = 0
    branches: bool = False
    """Whether a block is a branch and a join, or one hidden layer. Hidden layers can only add, so
    their features drift upwards, and at the smaller sizes most channels then never fire."""
    widths: tuple[int, ...] = ()
    """The outputs of each hidden layer, rising to `channels`, if some are narrower."""


class Model(nn.Module):
    """A refiner is blind to each colour's local mean, so a flat area gets no correction, and it
    leaves the samples of `kept` colours alone. A denoiser has three more inputs.

    Each forward pass leaves a penalty in `idleness`, which belongs to the loss.
    """

    def __init__(
        self, family: Family, levels: Sequence[Level], denoises: bool, kept: Sequence[int]
    ) -> None:
        super().__init__()
        self.planes, self.denoises = 3 * family.cell**2, denoises
        inputs, channels = self.planes + 3 * denoises, levels[0].channels
        layers = [
            (
                "linear" if levels[0].branches else "first",
                torch.randn(channels, inputs, 3, 3) * 0.17 / inputs**0.5,
            ),
            *_inner_layers(levels),
            ("last", torch.randn(self.planes, channels, 1, 1) * 0.005),
        ]
        self.kinds = [kind for kind, _ in layers]
        self.depths = _depths(self.kinds)
        self.layers = nn.ParameterList(weights for _, weights in layers)
        # For each colour, the first layer's taps that read it.
        colours = alternated(
            np.tile(np.arange(3).repeat(family.cell**2).reshape(3, -1), (3, 3, 1, 1)), family
        )
        colours = np.pad(
            colours.reshape(3, 3, -1), [(0, 0), (0, 0), (0, 3 * denoises)], constant_values=3
        )
        self._taps = torch.tensor(
            np.equal.outer(range(3), colours.transpose(2, 0, 1).ravel())
        ).float()
        self._corrected = torch.ones(self.planes, 1, 1, 1)
        for colour in kept:
            sampled = site_colours(family.pattern, family.cell, family.cell).ravel() == colour
            self._corrected.view(3, -1)[colour, torch.tensor(sampled)] = 0

    @torch.no_grad()
    def start_from(self, network: Network) -> None:
        """Take over a network's layers, by kind and size. Further ones start out doing little."""
        unused = list(zip(_depths([kind for kind, _ in network]), network, strict=True))
        for depth, kind, layer in zip(self.depths, self.kinds, self.layers, strict=True):
            alike = (n for n, (at, one) in enumerate(unused) if (at, one.kind) == (depth, kind))
            if (index := next(alike, None)) is None:
                layer.mul_(1 if depth else 0.1)
                continue
            known = torch.tensor(unused.pop(index)[1].weights).permute(3, 2, 0, 1)
            if layer is self.layers[0] and known.shape == layer.shape and self.denoises:
                known = self._with_mean(known, 1 / _DENOISER_SIGHT)
            layer[: len(known), : known.shape[1]] = known

    def forward(self, planes: Tensor, padded: bool) -> Tensor:
        """Smaller by a cell on every side for the first layer, and for the rest unless `padded`."""
        (first, *inner, last), halves = (
            self._effective(),
            _HALF_PRECISION and torch.is_grad_enabled(),
        )
        features, waiting = conv2d(planes, first), []
        self.idleness = torch.zeros(())
        features = features.relu() if self.kinds[0] == "first" else features
        with torch.autocast("cpu", torch.bfloat16, enabled=halves):
            features = features.bfloat16() if halves else features
            for kind, layer in zip(self.kinds[1:], inner, strict=False):
                if kind == "hidden":
                    change = conv2d(features, layer, padding=int(padded)).relu_()
                    if missing := features.shape[1] - len(layer):
                        change = pad(change, (0, 0, 0, 0, 0, missing))
                    features = change + middle(features, change)
                elif kind == "branch":
                    waiting.append(features)
                    sums = conv2d(features, layer, padding=int(padded))
                    self.idleness = self.idleness + _idleness(layer, features, sums)
                    features = sums.relu_()
                elif kind == "join":
                    features = middle(waiting.pop(), features) + conv2d(features, layer)
                elif kind == "down":
                    waiting.append(features)
                    features = conv2d(features, layer, stride=2)
                else:
                    features = waiting.pop() + _spread_out(conv2d(features, layer))
            correction = conv2d(features, last)
        return middle(planes[:, : self.planes], correction) + correction

    def export(self) -> Network:
        return tuple(
            Layer(kind, layer.detach().permute(2, 3, 1, 0).contiguous().numpy())
            for kind, layer in zip(self.kinds, self._effective(), strict=True)
        )

    def _effective(self) -> list[Tensor]:
        first, *inner, last = self.layers
        first = self._with_mean(first, _DENOISER_SIGHT * self.denoises)
        return [first, *inner, last * self._corrected]

    def _with_mean(self, first: Tensor, share: float) -> Tensor:
        means = first.flatten(1) @ self._taps.T / self._taps.sum(dim=1) @ self._taps
        return first + (share - 1) * means.view(first.shape)


def _depths(kinds: list[str]) -> list[int]:
    """How often the picture has been halved after each layer."""
    return list(itertools.accumulate((kind == "down") - (kind == "up") for kind in kinds))


def _inner_layers(levels: Sequence[Level]) -> Iterator[tuple[str, Tensor]]:
    def layer(kind: str, outputs: int, inputs: int, side: int, gain: float) -> tuple[str, Tensor]:
        return kind, torch.randn(outputs, inputs, side, side) * gain / (side * inputs**0.5)

    def blocks(count: int) -> Iterator[tuple[str, Tensor]]:
        for _ in range(count):
            if branches:
                yield layer("branch", channels, channels, 3, 1)
                yield layer("join", channels, channels, 1, 0.4)
            else:
                yield layer("hidden", next(outputs, channels), channels, 3, 0.5)

    (channels, before, after, branches, widths), *smaller = levels
    outputs = iter(widths)
    yield from blocks(before)
    if smaller:
        yield layer("down", smaller[0].channels, channels, 2, 1)
        yield from _inner_layers(smaller)
        yield layer("up", 4 * channels, smaller[0].channels, 1, 0.3)
    yield from blocks(after)


def _idleness(layer: Tensor, features: Tensor, sums: Tensor) -> Tensor:
    """A penalty that lifts channels which hardly ever fire.

    Early on, the smaller sizes do more harm than good. Left alone, they fall silent, and a silent
    channel has no gradient by which to come back.
    """
    given, made = (one.detach()[..., 1::4, 1::4].float() for one in (features, sums))
    size = made.abs().mean((0, 2, 3)) + 1e-6
    lack = (1 - made.relu().mean((0, 2, 3)) / (_LEAST_FIRING * size)).relu()
    means = (layer.sum((2, 3)) * given.mean((0, 2, 3))).sum(1)
    return -0.01 * (lack / size * means).sum()


def _spread_out(fours: Tensor) -> Tensor:
    count, _, rows, columns = fours.shape
    cells = fours.permute(0, 2, 3, 1).reshape(count, rows, columns, 2, -1).transpose(2, 3)
    return cells.reshape(count, 2 * rows, 2 * columns, -1).permute(0, 3, 1, 2)


def middle(planes: Tensor, like: Tensor) -> Tensor:
    """The middle of `planes`, as large as `like`."""
    rim = (planes.shape[2] - like.shape[2]) // 2
    return planes[..., rim:-rim, rim:-rim] if rim else planes

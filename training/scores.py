"""Errors, counted in sRGB as a viewer meets them."""

import numpy as np
import torch
from numpy import ndarray
from torch import Tensor
from torch.nn.functional import avg_pool2d

from ledraw.demosaicking.companding import SCALE
from ledraw.demosaicking.patterns import Family
from ledraw.evaluation.camera import Camera
from training.examples import RIM, Example, Shot, camera_example, plain_example
from training.model import Model, middle
from training.plans import Plan, Round

_UNSEEN_RIM = 2  # cells; with padding, they have too little to go by


def loss(model: Model, family: Family, stage: Round, batch: list[Example]) -> Tensor:
    """A root of each patch's squared error: like mean PSNR, it does not let the hardest rule."""
    result, target = _pictures(model, family, batch, stage.plain, stage.padded)
    squares = (result - target).square().flatten(1).mean(dim=1)
    if stage.checkerboard:
        squares = squares + stage.checkerboard * _checkerboard(result - target)
    roots = 2 * (squares + 1) ** 0.25 if model.denoises else (squares + 0.25).sqrt()
    return roots.mean() + model.idleness


def _checkerboard(error: Tensor) -> Tensor:
    """The mean square of the part of its brightness that alternates over 4 x 4 pixels."""
    by_cell = error @ (torch.tensor([1.0, -1, -1, 1]).repeat(3) / 12)
    return avg_pool2d(by_cell, 2, stride=1).square().flatten(1).mean(dim=1)


def validation_sets(photographs: list[ndarray], plan: Plan) -> dict[str, list[Example]]:
    family, random, step = plan.family, np.random.default_rng(0), 4 * plan.family.cell
    spare = 2 * (RIM + family.cell)
    sizes = [
        [(side - spare) // step * step + spare for side in one.shape[:2]] for one in photographs
    ]
    pictures = [
        one[:height, :width] for one, (height, width) in zip(photographs, sizes, strict=True)
    ]
    shots = {
        "clean": Shot(Camera(full_well=1e7), plan.denoises),
        "lens": Shot(Camera(), plan.denoises, True),
    }
    for full_well in (10_000, 1000, 250) if plan.denoises else (10_000,):
        shots[f"{full_well} e"] = Shot(Camera(full_well=full_well), noisy=True)
    sets = {} if plan.denoises else {"plain": [plain_example(one, family) for one in pictures]}
    for name, shot in shots.items():
        sets[name] = [camera_example(one, family, shot, plan.denoises, random) for one in pictures]
    return sets


@torch.no_grad()
def check_endings(model: Model, family: Family, sets: dict[str, list[Example]]) -> str:
    """Mean cPSNR on the photographs that were set aside."""

    def cpsnr(example: Example, plain: bool) -> float:
        result, target = _pictures(model, family, [example], plain, padded=model.denoises)
        error = result.clamp(0, 255) - target.clamp(0, 255)
        return 10 * np.log10(255**2 / error.square().mean().item())

    return ", ".join(
        f"{name} {np.mean([cpsnr(example, name == 'plain') for example in examples]):.2f} dB"
        for name, examples in sets.items()
    )


def _pictures(
    model: Model, family: Family, batch: list[Example], plain: int, padded: bool
) -> tuple[Tensor, Tensor]:
    planes, target, to_srgb, root = (
        torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True)
    )
    result = model(planes.permute(0, 3, 1, 2), padded)
    if padded:
        result = result[..., _UNSEEN_RIM:-_UNSEEN_RIM, _UNSEEN_RIM:-_UNSEEN_RIM]

    def seen(planes: Tensor) -> Tensor:
        cells = planes.permute(0, 2, 3, 1)
        return torch.cat(
            [cells[:plain], _as_srgb(cells[plain:], family, to_srgb[plain:], root[plain:])]
        )

    return seen(result), seen(middle(target.permute(0, 3, 1, 2), result))


def _as_srgb(cells: Tensor, family: Family, to_srgb: Tensor, root: Tensor) -> Tensor:
    def converted(matrices: Tensor) -> Tensor:
        by_plane = torch.kron(matrices.mT.contiguous(), torch.eye(family.cell**2)[None])
        return (light.flatten(1, 2) @ by_plane).view(light.shape)

    above = cells / SCALE
    light = above * (2 * root[:, None, None, None] + above.relu())
    linear = converted(to_srgb)
    if family.alternates:
        odd = (torch.arange(cells.shape[1])[:, None] + torch.arange(cells.shape[2])) % 2 == 1
        linear = torch.where(odd[..., None], converted(to_srgb.flip(2)), linear)
    knee = 0.0031308
    curve = 1.055 * (linear.clamp(min=knee).log() / 2.4).exp() - 0.055
    return 255 * (curve + 12.92 * (linear - knee).clamp(max=0))

"""Check a denoiser's result against the noise: take out its specks, and put back faint stars.

In an even area, a network now and then takes a few noisy samples for detail. All the detail around
such a speck adds up to less than could be told from noise. Edges and texture add up to more.
"""

from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.scratch import Scratch
from ledraw.compiled.simd import LANES, Vector, clip, load, maximum, mix, ramp, splat, sqrt, store
from ledraw.demosaicking.companding import SCALE
from ledraw.demosaicking.patterns import GREEN, Family
from ledraw.networks import stars
from ledraw.networks.blur import Blur, middle
from ledraw.networks.corrector import LocalNoise
from ledraw.networks.stars import MOST_FROM_ONE_SAMPLE, Evidence, lost_starlight
from ledraw.rectangle import Rectangle

_BACKGROUND, _NEIGHBOURHOOD = Blur(3, 5), Blur(6, 9)
_RIM = _BACKGROUND.reach
# The sum of the squared detail nearby, over the noise's variance. All detail stays from twice this.
# The larger patterns' networks leave more grain.
_LEAST_DETAIL = {"bayer": 3.0, "rgb": 4.0, "xtrans": 7.0, "quad": 10.0}
_HARMLESS = 0.05  # detail always stays up to this share of the noise, and of the level above black
_PART_OF_A_STAR = 0.3  # of the noise; where this much starlight is added, all detail stays
_BORDER = 3  # pixels; a mirrored sample agrees with itself, so no star is sought there

MARGIN = _RIM + max(_NEIGHBOURHOOD.reach, stars.REACH)


class Guard:
    def __init__(self, family: Family, frame: Rectangle) -> None:
        self._per_least = _NEIGHBOURHOOD.area / _LEAST_DETAIL[family.name]
        self._inside = frame.grown(-_BORDER)

    def checked(
        self,
        led: ndarray,
        change: ndarray,
        area: Rectangle,
        sampled: ndarray,
        noise: LocalNoise,
        scratch: Scratch,
    ) -> ndarray:
        """The denoiser's `change` to LED's companded planes, without `MARGIN` on every side.

        `sampled` is each colour's share of each pixel's sample. It and `noise` have a column for
        each pixel of `area`, and rows that repeat.
        """
        clean = scratch.planes((Guard, "clean"), *led.shape)
        precision = scratch.planes((Guard, "precision"), *led.shape)
        weight, removed = scratch.planes((Guard, "samples"), 2, *led.shape[1:])
        _weigh(led, change, sampled, *noise, clean, precision, weight, removed)

        inner = area.grown(-_RIM)
        detail = scratch.planes((Guard, "detail"), 3, inner.height, inner.width)
        for plane, out in zip(clean, detail, strict=True):
            _subtract(middle(plane, out), _BACKGROUND(plane, "background", scratch), out)

        measures = scratch.planes((Guard, "measures"), 3, inner.height, inner.width)
        energy, excess, limited = measures
        weight, precision = middle(weight, detail), middle(precision, detail)
        _compare(detail, precision, sampled, weight, middle(removed, detail), measures)
        evidence = Evidence(weight, removed, excess, limited)
        starlight = lost_starlight(evidence, self._allowed(inner), scratch)

        nearby = _NEIGHBOURHOOD(energy, "energy", scratch)
        change, detail, level, precision, nearby = (
            middle(one, starlight)
            for one in (change, detail, clean[GREEN], precision[GREEN], nearby)
        )
        _correct(detail, level, precision, nearby, self._per_least, starlight, change)
        return change

    def _allowed(self, area: Rectangle) -> tuple[slice, slice]:
        rows, columns = self._inside.relative_to(area).slices
        return (
            slice(max(rows.start, 0), max(rows.stop, 0)),
            slice(max(columns.start, 0), max(columns.stop, 0)),
        )


@inline
def _precision(companded: Vector, shot: Vector, read: Vector, root: float) -> Vector:
    """One over the variance of a sample at this level, on the companded scale."""
    above = maximum(companded, 0) * (1 / SCALE)
    light_per_step = (above + root) * (2 / SCALE)
    return light_per_step * light_per_step / (shot * above * (2 * root + above) + read + 1e-12)


@kernel
def _weigh(
    led: ndarray,
    change: ndarray,
    sampled: ndarray,
    shot: ndarray,
    read: ndarray,
    root: float,
    clean: ndarray,
    precision: ndarray,
    weight: ndarray,
    removed: ndarray,
) -> None:
    for y in range(len(weight)):
        unit_row, noise_row = y % sampled.shape[1], y % shot.shape[1]
        for x in range(0, weight.shape[1], LANES):
            weights, taken = splat(0), splat(0)
            for colour in range(3):
                added = load(change[colour, y], x)
                value = load(led[colour, y], x) + added
                own = _precision(
                    value, load(shot[colour, noise_row], x), load(read[colour, noise_row], x), root
                )
                store(clean[colour, y], x, value)
                store(precision[colour, y], x, own)
                share = own * load(sampled[colour, unit_row], x)
                weights += share
                taken = taken - share * added
            store(weight[y], x, weights)
            store(removed[y], x, taken)


@kernel
def _subtract(plane: ndarray, background: ndarray, out: ndarray) -> None:
    for y in range(len(out)):
        for x in range(0, out.shape[1], LANES):
            store(out[y], x, load(plane[y], x) - load(background[y], x))


@kernel
def _compare(
    detail: ndarray,
    precision: ndarray,
    sampled: ndarray,
    weight: ndarray,
    removed: ndarray,
    out: ndarray,
) -> None:
    """Three planes: the detail's square over the noise's, and both excesses of `Evidence`."""
    for y in range(len(weight)):
        unit_row = (y + _RIM) % sampled.shape[1]
        for x in range(0, weight.shape[1], LANES):
            energy, excess = splat(0), load(removed[y], x)
            for colour in range(3):
                own = load(detail[colour, y], x)
                weighted = own * load(precision[colour, y], x)
                energy += own * weighted * (0.5 if colour == GREEN else 0.25)
                excess += weighted * load(sampled[colour, unit_row], x + _RIM)
            most = MOST_FROM_ONE_SAMPLE * sqrt(load(weight[y], x))
            store(out[0, y], x, energy)
            store(out[1, y], x, excess)
            store(out[2, y], x, clip(excess, 0 - most, most))


@kernel
def _correct(
    detail: ndarray,
    level: ndarray,
    precision: ndarray,
    nearby: ndarray,
    per_least: float,
    starlight: ndarray,
    change: ndarray,
) -> None:
    """`level` and `precision` are green's."""
    for y in range(len(starlight)):
        for x in range(0, starlight.shape[1], LANES):
            deviation, star = 1 / sqrt(load(precision[y], x)), load(starlight[y], x)
            belief = ramp(load(nearby[y], x) * per_least, 1, 2)
            belief = maximum(belief, ramp(star / deviation, 0, _PART_OF_A_STAR))
            harmless = _HARMLESS * clip(load(level[y], x), 0, deviation)
            for colour in range(3):
                own = load(detail[colour, y], x)
                kept = mix(clip(own, 0 - harmless, harmless), own, belief)
                store(change[colour, y], x, load(change[colour, y], x) + (kept - own) + star)

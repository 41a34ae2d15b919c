"""Photographs, and real bursts."""

import numpy as np
import pytest

from ledraw.evaluation.photographs import find_photographs, read_photograph
from tests.merging.bursts import linear, merge, read

pytestmark = pytest.mark.thorough


@pytest.mark.parametrize(
    ("case", "least"),
    [
        ("8 frames at 1,000 electrons, `--denoise 1`", (35.5, 34.3)),
        ("8 frames at 30,000, `--method refined`", (39.0, 37.5)),
        ("-1, +1 and +3 EV at 2,000, `--denoise 1`", (35.5, 34.3)),
        ("4 frames shifted by one pixel, no noise", (45, 45)),
    ],
)
def test_kodak_and_mcmaster_reach_their_targets(shared, case, least):
    from benchmarks import bursts  # it needs POSIX

    shoot, options, _ = bursts.CASES[case]
    for name, target in zip(("kodak", "mcmaster"), least, strict=True):
        pictures = list(map(read_photograph, find_photographs(shared / "photos" / name)))
        scores = [bursts.merged_cpsnr(shoot(one), options) for one in bursts.scenes_in(pictures)]
        assert np.mean(scores) > target


@pytest.mark.parametrize("name", ["handheld", "stars"])
def test_every_frame_of_a_real_burst_is_used_and_the_noise_falls(shared, name):
    files = [path.read_bytes() for path in sorted((shared / "bursts" / name).glob("*.dng"))]
    merged = merge(files)
    assert len(merged.used) == len(files)
    ours, single = (
        np.median(abs(np.diff(linear(frame)[::4, ::4, 1], axis=1)))
        for frame in (merged.frame, read(files[merged.reference]))
    )
    assert ours < 1.35 * single / len(files) ** 0.5  # the scene's own texture stays

"""A bracket of even patches, as of a chart or a white wall, which give little to align by."""

import numpy as np
import pytest

from ledraw.conversion.steps import read_developable
from ledraw.measuring.measure import measure_frame
from ledraw.merging import Member, merge_frames
from ledraw.options import Options
from ledraw.pipeline.developer import Developer
from ledraw.tiff.source import Source
from tests.support import CAMERA, chart, counts, dng, patches, sensor


@pytest.mark.parametrize("noisy", [False, True])
def test_patches_that_the_reference_clipped_come_from_the_dark_frame(noisy):
    options, random = Options(gamma=1, depth=32), np.random.default_rng(0)
    scene = np.pad(chart() * 3, [(96, 96), (96, 96), (0, 0)], "edge")

    def member(stops):
        light = sensor(scene * 2.0**stops)
        content = dng(counts(CAMERA.add_noise(light, random) if noisy else light))
        return Member(str(stops), lambda: read_developable(Source(content), options))

    frame = merge_frames([member(stops) for stops in (0, 2, -2)], options, 1).frame
    picture = Developer(frame, options, measure_frame(frame, options, None)[0]).picture(1)
    np.testing.assert_allclose(patches(picture[96:, 96:])[3], 3 * patches(chart())[3], rtol=0.1)

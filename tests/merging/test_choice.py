"""Which frame is the reference, and which are left out or refused."""

import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

from ledraw.errors import DamagedError, InputError
from ledraw.merging import Member, merge_frames
from ledraw.options import Options
from tests.merging.bursts import SCENE, SIZE, merge, read, shaken, shots
from tests.support import leaves

FILES = shots(shaken(SCENE, 3), 2000)
CUT_SHORT = FILES[0][:5000]


@settings(max_examples=6)
@given(st.permutations([-2, -1, 0, 1, 2]))
def test_the_reference_has_the_middle_exposure(stops):
    files = shots([SCENE[:96, :128] * 2.0**n for n in stops], 10_000)
    assert stops[merge(files).reference] == 0


@pytest.mark.parametrize("axis", [0, 1])
def test_the_reference_is_the_first_of_the_sharp_frames(axis):
    views = shaken(SCENE, 4)
    views[0] = uniform_filter1d(views[0], 4, axis)
    assert merge(shots(views, 1000)).reference == 1


def test_a_damaged_frame_is_left_out_by_name():
    merged = merge([CUT_SHORT, *FILES])
    (warning,) = merged.warnings
    assert (merged.reference, merged.used) == (1, (1, 2, 3))
    assert warning.startswith("0.dng was left out") and "cut short" in warning


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "stray", [leaves(*SIZE, seed=5), np.zeros_like(SCENE)], ids=["another scene", "lens cap"]
)
def test_a_frame_that_cannot_be_aligned_is_left_out_by_name(stray, place):
    merged = merge([*FILES[:place], *shots([stray], 2000), *FILES[place:]])
    (warning,) = merged.warnings
    assert merged.used == tuple(n for n in range(4) if n != place)
    assert warning.startswith(f"{place}.dng was left out") and "cannot be aligned" in warning
    np.testing.assert_allclose(merged.frame.samples, merge(FILES).frame.samples, atol=1e-3)


def test_frames_of_a_blank_wall_are_merged_as_they_lie():
    files = shots([np.full_like(SCENE, 0.2)] * 4, 500)
    merged = merge(files)
    assert len(merged.used) == 4 and merged.frame.merge.extra_stops == 0
    assert merged.frame.samples[..., 1].std() < 0.6 * np.sqrt(0.2 / 500)


@pytest.mark.parametrize("other", [CUT_SHORT, shots([leaves(*SIZE, seed=5) * 1.5])[0]], ids="du")
def test_the_only_frame_left_comes_back_as_it_is_with_a_warning(other):
    merged = merge([FILES[0], other])
    assert merged.used == (0,) and "only 0.dng" in merged.warnings[-1]
    np.testing.assert_array_equal(merged.frame.samples, read(FILES[0]).samples)


def test_without_a_sound_frame_the_first_ones_fault_is_raised():
    with pytest.raises(DamagedError, match=r"^0\.dng: the file is cut short"):
        merge([CUT_SHORT, CUT_SHORT])


@pytest.mark.parametrize(
    ("stray", "cause"),
    [
        (shots([SCENE[:100]])[0], "has another size"),
        (shots([SCENE], Make="Other", Model="Body")[0], "comes from another camera"),
        (shots([SCENE], pattern="GRBG")[0], "has another colour filter pattern"),
    ],
    ids=["size", "camera", "pattern"],
)
def test_frames_of_another_sensor_are_refused_by_name(stray, cause):
    with pytest.raises(InputError, match=rf"^0\.dng {cause}.*; merge only frames of one camera"):
        merge([stray, *FILES])


def test_no_frame_is_kept_while_the_next_is_read():
    earlier = []

    def member(content):
        def read_alone():
            assert not any(samples() is not None for samples in earlier)
            frame = read(content)
            earlier.append(weakref.ref(frame.samples))
            return frame

        return Member("a.dng", read_alone)

    assert merge_frames(list(map(member, FILES)), Options(), 1).used == (0, 1, 2)

"""Which frames `--merge` puts together."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledraw
from ledraw.batch.grouping.bursts import sets_among
from ledraw.batch.grouping.captures import Capture
from ledraw.reading.makers.sequence import InSequence
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from tests.support import CAMERA, counts, dng, leaves, run, sensor

SCENE = leaves(144, 640)
SKY = np.full(SCENE.shape, (0.17, 0.2, 0.23))


def frame(seconds, stops=0.0, left=0, model="One", seed=None, scene=SCENE, **exif):
    """A view of SCENE. `exif` goes by the names of tags."""
    taken = datetime(2026, 6, 21, 12) + timedelta(seconds=seconds)
    fields = {
        Tag.DateTimeOriginal: Field.of_text(f"{taken:%Y:%m:%d %H:%M:%S}"),
        Tag.ExposureTime: Field.of(Kind.RATIONAL, 2.0**stops / 128),
    }
    fields |= {Tag[name]: Field.of(Kind.RATIONAL, value) for name, value in exif.items()}
    random = np.random.default_rng(seed or round(1000 * seconds + 10 * stops + 100))
    light = CAMERA.add_noise(sensor(scene[:, left : left + 192] * 2.0**stops), random)
    return dng(counts(light), ExifIFD=fields, Model=model)


def card(put, frames):
    for number, content in enumerate(frames):
        put(content, f"card/{number:02}.dng")


def planned(merge="auto", **settings):
    results = ledraw.convert("card", merge=merge, dry_run=True, **settings)
    return [[int(source.stem) for source in result.sources] for result in results]


def sizes(times, stops=None, **fields):
    """Of the sets that are found."""
    stops = [0] * len(times) if stops is None else stops
    captures = [Capture(n, t, stops=stops[n], **fields) for n, t in enumerate(times)]
    return [len(one) for one in sets_among(captures)]


def test_an_untidy_card(put):
    test_shot = [frame(0, 1)]
    brackets = [frame(20 + n // 2, stops) for n, stops in enumerate([0, -2, 2] * 2)]
    burst = [frame(60 + n // 3, left=2 * n, seed=n + 1) for n in range(4)]
    lapse = [frame(100 + 5 * n) for n in range(4)]
    panorama = [frame(200 + n, left=110 * n) for n in range(4)]
    other_camera = [frame(60, model="Two")]
    card(put, test_shot + brackets + burst + lapse + panorama + other_camera)
    singles = [[n] for n in range(11, 20)]
    assert planned() == [[0], [1, 2, 3], [4, 5, 6], [7, 8, 9, 10], *singles]


def test_a_panorama_of_brackets_gives_a_picture_for_each_view(put):
    card(put, [frame(n, 3 * (n % 3 - 1), left=120 * (n // 3)) for n in range(9)])
    assert planned() == [[0, 1, 2], [3, 4, 5], [6, 7, 8]]


def test_a_panorama_whose_exposures_look_like_a_bracket_stays_apart(put):
    card(put, [frame(2 * n, n - 1, left=130 * n) for n in range(3)])
    assert planned() == [[0], [1], [2]]
    assert "found no bracket or burst" in run("convert", "card", "--merge=auto", "--dry-run").stderr


def test_a_panorama_may_start_in_a_clear_sky(put):
    skies = [frame(0, seed=n + 1, scene=SKY * tint) for n, tint in enumerate([1, (3, 1, 0.3)])]
    card(put, skies + [frame(1, left=140 * n, seed=n + 5) for n in range(3)])
    assert planned() == [[n] for n in range(5)]


def test_a_burst_of_a_clear_sky_is_merged(put):
    card(put, [frame(0, seed=n + 1, scene=SKY) for n in range(3)])
    assert planned() == [[0, 1, 2]]


def test_a_copy_is_not_merged_with_its_original(put):
    frames = [frame(0, stops) for stops in (0, -2, 2)]
    card(put, frames)
    put(frames[0], "card/0000.dng")
    assert planned() == [[0, 1, 2], [0]]


def test_brackets_with_uneven_steps_stay_apart():
    assert sizes([0, 0, 1, 1, 2, 2], [0, -3, 2] * 2) == [3, 3]


def test_a_bracket_that_lost_a_frame_takes_none_from_the_next():
    assert sizes([0, 0.3, 3.1, 3.4, 3.7], [-2, 2, 0, -2, 2]) == [2, 3]


def test_a_burst_goes_on_after_a_frame_of_something_else(put):
    card(put, [frame(0, left=400 * (n == 2), seed=n + 1) for n in range(5)])
    assert planned() == [[0, 1, 3, 4], [2]]


def test_zooming_or_a_copy_in_another_folder_makes_another_set(put):
    frames = [frame(0, seed=n + 1, FocalLength=24 if n < 2 else 35) for n in range(4)]
    card(put, frames)
    put(frames[0], "card/best/04.dng")
    assert planned(recursive=True) == [[0, 1], [2, 3], [4]]


def test_the_real_bursts(shared):
    def found(name):
        results = ledraw.convert(shared / "bursts" / name, merge="auto", dry_run=True)
        return [len(result.sources) for result in results]

    assert found("handheld") == [9]
    assert found("stars") == [1] * 6  # ten seconds apart, as in a time-lapse


def test_all_and_n_go_by_time_of_capture(put):
    card(put, [frame(seconds) for seconds in (500, 400, 300, 200, 100)])
    assert planned("all") == [[4, 3, 2, 1, 0]]
    assert planned(2) == [[0], [2, 1], [4, 3]]
    done = run("convert", "card", "--merge", "3", "--dry-run")
    lines = done.stdout.replace("\\", "/").splitlines()
    assert lines == [
        "card/01.dng + card/00.dng -> card/01_merged.tif",
        "card/04.dng + card/03.dng + card/02.dng -> card/04_merged.tif",
    ]
    assert "only 2 frames were left for the last set of 3" in done.stderr


def test_a_frame_that_lost_its_header_keeps_its_place_in_a_set(put):
    card(put, [frame(0), b"", frame(2), frame(3), frame(4), frame(5)])
    assert planned(3) == [[0, 1, 2], [3, 4, 5]]


@pytest.mark.parametrize("wrong", ["1", "0", "2.5", "yes", "card"])
def test_a_wrong_value_is_refused(put, wrong):
    done = run("convert", put(frame(0)), "--merge", wrong)
    assert done.returncode == 2 and "merge must be auto, all, off, or a number" in done.stderr


ORDERS = [[0, -1, 1], [-1, 0, 1], [1, 0, -1], [0, 1, 2], [0, -2, -1, 1, 2], [0, -1, 1, -2, 2]]


@given(
    st.sampled_from(ORDERS),
    st.sampled_from([2 / 3, 1, 2, 3]),
    st.lists(st.sampled_from([0, 1 / 3, -1 / 3]), min_size=1, max_size=5),
    st.sampled_from([0.1, 0.4, 1, 2]),
    st.booleans(),
)
def test_brackets_back_to_back_stay_apart(order, step, meterings, interval, is_stated):
    if step < 2:  # otherwise two brackets together can be one evenly spaced series
        meterings = [0] * len(meterings)
    stops = [metering + step * n for metering in meterings for n in order]
    times = [int(interval * n) for n in range(len(stops))]
    assert sizes(times, stops, is_bracketed=is_stated) == [len(order)] * len(meterings)


@given(st.floats(1, 60), st.integers(13, 200), st.booleans(), st.floats(0, 0.9), st.integers(0, 9))
def test_no_part_of_a_time_lapse_is_merged(interval, frames, whole_seconds, duty, seed):
    times = [interval * n // 1 if whole_seconds else interval * n for n in range(frames)]
    wavering = np.random.default_rng(seed).integers(-1, 2, frames) / 3
    assert sizes(times, wavering, shutter=duty * interval) == []


@given(st.integers(2, 80), st.floats(3, 30), st.booleans(), st.floats(2.2, 100))
def test_two_bursts_stay_apart(frames, per_second, whole_seconds, pause):
    times = np.arange(frames) / per_second
    times = np.r_[times, times[-1] + pause + times]
    assert sizes(times // 1 if whole_seconds else times) == [frames, frames]


def test_a_test_shot_does_not_join_the_bracket_after_it():
    assert sizes([0, 3, 3, 4], [4, 0, -2, 2]) == [3]
    captures = [
        Capture(n, t, stops=s) for n, (t, s) in enumerate([(0, 2), (3, 0), (3, -2), (4, 2)])
    ]
    assert [[one.place for one in found] for found in sets_among(captures)] == [[1, 2, 3]]


def test_what_the_camera_states_decides_close_cases():
    assert sizes([0, 0, 1], [0, -1 / 3, 1 / 3], is_bracketed=True) == [3]
    assert sizes([0, 8, 16], [0, -0.5, 2], is_bracketed=True) == [3]
    counted = [Capture(n, n // 4, sequence=InSequence(n % 3 + 1)) for n in range(6)]
    assert list(map(len, sets_among(counted))) == [3, 3]
    shifted = [Capture(n, 15 * n, sequence=InSequence(n % 4 + 1, True)) for n in range(8)]
    assert list(map(len, sets_among(shifted))) == [4, 4]

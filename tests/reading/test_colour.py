"""Expected values follow chapter 6 of the DNG specification, with published constants."""

import numpy as np
import pytest

import ledraw
from ledraw.colour.temperature import temperature_of, white_at
from tests.support import (
    CAMERA,
    assert_chart,
    chart,
    counts,
    dng,
    patches,
    sampled,
    sensor,
)

pytestmark = pytest.mark.filterwarnings("error")

SRGB_TO_D50 = np.array(
    [[0.43607, 0.38506, 0.14308], [0.22250, 0.71688, 0.06062], [0.01393, 0.09710, 0.71417]]
)
BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
DAYLIGHT_MATRIX = CAMERA.xyz_to_camera
TUNGSTEN_MATRIX = np.array(
    [[0.5309, -0.0229, -0.0336], [-0.6241, 1.3265, 0.3337], [-0.0817, 0.1215, 0.6664]]
)
TWO_LIGHTS = {
    "ColorMatrix1": TUNGSTEN_MATRIX,
    "CalibrationIlluminant1": 17,
    "ColorMatrix2": DAYLIGHT_MATRIX,
    "CalibrationIlluminant2": 21,
}
PLANCKIAN = {2856: (0.44757, 0.40745), 4000: (0.3805, 0.3768)}


def lit_by(white, xyz_to_camera):
    """The chart's counts under another light, and the camera's neutral."""
    x, y = white
    xyz = np.array([x, y, 1 - x - y]) / y
    cones = (BRADFORD @ xyz) / (BRADFORD @ SRGB_TO_D50.sum(axis=1))
    to_camera = xyz_to_camera @ np.linalg.inv(BRADFORD) @ np.diag(cones) @ BRADFORD @ SRGB_TO_D50
    neutral = to_camera.sum(axis=1)
    return counts(sampled(chart() @ to_camera.T / neutral.max())), neutral / neutral.max()


@pytest.mark.parametrize("given_as", ["neutral", "xy", "option"])
@pytest.mark.parametrize("kelvin", PLANCKIAN)
def test_two_illuminants_are_interpolated_in_inverse_temperature(put, kelvin, given_as):
    share = (1 / kelvin - 1 / 6504) / (1 / 2856 - 1 / 6504)
    stored, neutral = lit_by(
        PLANCKIAN[kelvin], share * TUNGSTEN_MATRIX + (1 - share) * DAYLIGHT_MATRIX
    )
    tags = {
        "neutral": {"AsShotNeutral": neutral},
        "xy": {"AsShotNeutral": None, "AsShotWhiteXY": PLANCKIAN[kelvin]},
        "option": {},
    }[given_as]
    wb = f"{kelvin}K" if given_as == "option" else "camera"
    assert_chart(ledraw.develop(put(dng(stored, **TWO_LIGHTS, **tags)), wb=wb), within=1.5)


CROSSTALK = np.array([[1.05, 0.04, 0], [0, 1, 0.03], [0.02, 0, 0.9]])


def test_analog_balance_and_camera_calibration(put):
    balance = np.array([1.6, 1, 1.2])
    stored, neutral = lit_by(PLANCKIAN[4000], np.diag(balance) @ CROSSTALK @ DAYLIGHT_MATRIX)
    assert_chart(
        ledraw.develop(
            put(
                dng(
                    stored,
                    AsShotNeutral=neutral,
                    AnalogBalance=balance,
                    CameraCalibration1=CROSSTALK,
                )
            )
        )
    )


def test_a_calibration_for_another_profile_is_ignored(put):
    assert_chart(
        ledraw.develop(put(dng(CameraCalibration1=CROSSTALK, CameraCalibrationSignature="other")))
    )


def test_forward_matrix_wins_over_colour_matrix(put):
    forward = np.array([[0.6, 0.25, 0.1142], [0.25, 0.8, -0.05], [0.02, -0.15, 0.9552]])
    reference = chart() @ (np.linalg.inv(forward) @ SRGB_TO_D50).T * (0.45, 1, 0.6)
    neutral = CROSSTALK @ (0.45, 1, 0.6)
    stored = counts(sampled(reference @ CROSSTALK.T / neutral.max()))
    tags = {"ForwardMatrix1": forward, "CameraCalibration1": CROSSTALK, "AsShotNeutral": neutral}
    assert_chart(ledraw.develop(put(dng(stored, **tags))))


def test_baseline_exposure(put):
    assert_chart(ledraw.develop(put(dng(counts(sensor() / 2), BaselineExposure=1))))


def test_without_a_white_balance_daylight_is_assumed(put):
    with pytest.warns(ledraw.LedrawWarning, match="assumed daylight"):
        assert_chart(ledraw.develop(put(dng(AsShotNeutral=None))))


@pytest.mark.parametrize("matrix", [None, np.zeros(9)])
def test_without_a_matrix_srgb_is_assumed(put, matrix):
    content = dng(counts(sampled(chart())), ColorMatrix1=matrix, AsShotNeutral=[1, 1, 1])
    with pytest.warns(ledraw.LedrawWarning, match="no colour matrix.*sRGB"):
        assert_chart(ledraw.develop(put(content)))


@pytest.mark.parametrize(
    ("kelvin", "white"),
    [
        *PLANCKIAN.items(),
        (5003, (0.3457, 0.3585)),
        (6504, (0.3127, 0.3290)),
        (7504, (0.2990, 0.3149)),
    ],
)
def test_temperatures_of_cie_illuminants(kelvin, white):
    assert white_at(kelvin) == pytest.approx(white, abs=4e-4)
    assert temperature_of(white) == pytest.approx(kelvin, rel=0.004)


def other_sensor(kind):
    if kind == "full-colour":
        return dng(counts(CAMERA.expose(chart())))
    matrix = np.vstack([DAYLIGHT_MATRIX, DAYLIGHT_MATRIX[1:].mean(axis=0)])
    mix, unit = np.vstack([np.eye(3), [0, 0.5, 0.5]]), np.array([[0, 1], [3, 2]])
    tags = {
        "ColorMatrix1": matrix,
        "AsShotNeutral": mix @ CAMERA.neutral,
        "CFAPlaneColor": bytes(range(4)),
    }
    return dng(counts(sampled(CAMERA.expose(chart()) @ mix.T, unit)), unit=unit, **tags)


@pytest.mark.parametrize("kind", ["four-colour", "full-colour"])
def test_other_sensors_get_the_same_pipeline_and_a_notice(put, kind):
    path = put(other_sensor(kind))
    with pytest.warns(ledraw.LedrawWarning, match=f"LED was not used.*{kind}"):
        assert_chart(ledraw.develop(path))
        darker = ledraw.develop(path, exposure=-1, gamma="linear", depth=8)
    np.testing.assert_allclose(patches(darker), 127.5 * patches(chart()), atol=1)


def test_three_colours_in_another_order(put):
    unit = np.array([[0, 1], [2, 1]])
    with pytest.warns(ledraw.LedrawWarning, match="LED was not used"):
        assert_chart(ledraw.develop(put(dng(counts(sensor(unit=unit)), unit=unit))))


def test_monochrome(put):
    grey = np.full((30, 40, 1), 0.25)
    with pytest.warns(ledraw.LedrawWarning, match="monochrome"):
        picture = ledraw.develop(
            put(dng(counts(grey), ColorMatrix1=None, AsShotNeutral=None)), gamma="linear"
        )
    np.testing.assert_allclose(picture, np.full((30, 40, 3), 65535 / 4), atol=2)


@pytest.mark.parametrize("columns", [2, 4])
def test_a_pattern_that_nothing_interpolates_is_refused(put, columns):
    diagonals = np.array([[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]])[:, :columns]
    with pytest.raises(ledraw.UnsupportedError, match=f"{columns} x 4"):
        ledraw.develop(put(dng(unit=diagonals)))

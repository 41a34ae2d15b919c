"""Camera profiles: beside RawTherapee applying the same DCP, and on real colour charts."""

import json
import subprocess
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tifffile
from numpy import ndarray

import ledraw
from benchmarks import tools
from benchmarks.measure import measure
from benchmarks.pages import table
from ledraw.colour.difference import ciede2000, to_lab
from ledraw.colour.spaces import SPACES, SRGB, SRGB_CURVE
from ledraw.colour.temperature import white_at
from ledraw.demosaicking.patterns import mosaic
from ledraw.evaluation.camera import Camera
from ledraw.reading.profiles.profile_files import parse_profile
from ledraw.tiff.dng import plain_dng
from ledraw.tiff.field import Field, Kind
from ledraw.tiff.tags import Tag
from sample_raws.formats import RGGB
from sample_raws.scene import CHART

DCPS = Path("/usr/share/rawtherapee/dcpprofiles")
CHARTS = {
    "Canon S40": ("canon_powershot_s40_colorchecker.crw", "after-2014"),
    "Nikon D2H": ("nikon_d2h_lossy_colorchecker.nef", "before-2014"),
    "Canon 550D, a Passport": ("canon_550d_magiclantern_colorchart.dng", "before-2014"),
}
_PATCH, _KELVINS = 32, (3200, 5000, 6500)


def chart_dng(dcp: Path, kelvin: float) -> bytes:
    """The chart at three brightnesses, as the profile's matrices say that its camera sees it."""
    profile = parse_profile(dcp.read_bytes()).matrices
    assert profile
    neutral = profile.neutral_of(white_at(kelvin))
    colours = np.vstack([SRGB_CURVE.decode(CHART / 255) * gain for gain in (0.6, 0.3, 0.1)])
    channels = colours @ np.linalg.solve(profile.to_xyz_d50(neutral), SRGB.to_xyz_d50).T * neutral
    camera = Camera(profile.calibrations[-1].colour_matrix)
    counts = camera.digitise(mosaic(channels.repeat(_PATCH, 0).repeat(_PATCH, 1), "RGGB"))
    fields = camera.fields | {Tag.AsShotNeutral: Field.of(Kind.RATIONAL, *neutral)}
    return plain_dng(counts, RGGB, fields)


def difference_from_rawtherapee(raw: Path, dcp: Path, with_look: bool) -> float:
    """The mean CIE76 difference of the patches."""
    switch = str(with_look).lower()
    settings = (
        f"[Color Management]\nInputProfile=file:{dcp}\nApplyHueSatMap=true\nDCPIlluminant=0\n"
        f"ToneCurve={switch}\nApplyLookTable={switch}\nApplyBaselineExposureOffset={switch}\n"
    )
    measure(tools.rawtherapee([raw], raw.parent, settings), threads=1)
    theirs = _patches(tifffile.imread(raw.with_suffix(".tif")), rim=4)
    tone = "profile" if with_look else "neutral"
    with warnings.catch_warnings(action="ignore"):  # that the profile is for another camera
        ours = _patches(ledraw.develop(raw, profile=dcp, tone=tone), rim=0)
    return float(np.linalg.norm(ours - theirs, axis=-1).mean())


def _patches(picture: ndarray, rim: int) -> ndarray:
    middles = picture[_PATCH // 2 - rim :: _PATCH, _PATCH // 2 - rim :: _PATCH]
    return to_lab(SRGB_CURVE.decode(middles / 65535) @ SRGB.to_xyz_d50.T)


def has_curve(dcp: Path) -> bool:
    """Without one, Adobe and ledraw apply a default curve, and RawTherapee applies none."""
    return Tag.ProfileToneCurve in parse_profile(dcp.read_bytes()).rendering.fields


def rawtherapee_table(dcps: Sequence[Path]) -> str:
    rows = []
    with tools.scratch() as room:
        for label, with_look in ("`--profile`", False), ("With `--tone profile`", True):
            differences = []
            for n, dcp in enumerate(filter(has_curve, dcps) if with_look else dcps):
                (raw := room / "chart.dng").write_bytes(chart_dng(dcp, _KELVINS[n % len(_KELVINS)]))
                differences.append(difference_from_rawtherapee(raw, dcp, with_look))
            rows.append(
                [label, len(differences), f"{np.mean(differences):.2f}", f"{max(differences):.2f}"]
            )
    return table(["CIE76 from RawTherapee", "Profiles", "Mean", "Worst profile"], rows)


def calibrated(raw: Path, reference: str, profile: Path) -> dict:
    line = [
        *tools.LEDRAW,
        "calibrate",
        str(raw),
        "-o",
        str(profile),
        "--reference",
        reference,
        "--json",
    ]
    return json.loads(subprocess.run(line, check=True, capture_output=True).stdout)


def error_in_output(facts: dict, output: Path) -> float:
    """Converts the chart with the flags that were printed, and measures the file."""
    line = [*tools.LEDRAW, "convert", facts["source"], "-o", output, *facts["flags"]]
    subprocess.run([*line, "--colorspace", "prophoto"], check=True, capture_output=True)
    space, picture = SPACES["prophoto"], tifffile.imread(output) / 65535
    errors = []
    for patch in facts["patches"]:
        x, y = map(round, patch["position"])
        light = space.curve.decode(picture[y - 12 : y + 12, x - 12 : x + 12]).mean(axis=(0, 1))
        errors.append(ciede2000(to_lab(space.to_xyz_d50 @ light), np.array(patch["target"])))
    return float(np.mean(errors))


def chart_table(raws: Path) -> str:
    rows = []
    with tools.scratch() as room:
        for n, (camera, (name, reference)) in enumerate(CHARTS.items()):
            facts = calibrated(raws / name, reference, room / f"{n}.dcp")
            errors = (
                facts["error_before"],
                error_in_output(facts, room / f"{n}.tif"),
                facts["error_after"],
            )
            rows.append([camera, *(f"{error:.2f}" for error in errors)])
    heads = ["Mean CIEDE2000", "Built-in matrix", "Its own profile", "Each patch left out"]
    return table(heads, rows)

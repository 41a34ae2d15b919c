"""`ledraw calibrate`."""

import os
import re
from typing import Any

import click

from ledraw.cli import flags
from ledraw.cli.framework import ANY_PATH, SectionedCommand, option, section
from ledraw.cli.terminal import emit, emit_json, say
from ledraw.errors import UsageError, missing_extra
from ledraw.options import Options
from ledraw.options.parsing import as_path

_REFERENCES = {
    "before-2014": "X-Rite's values from before November 2014",
    "after-2014": "X-Rite's values from after November 2014",
}


@click.command(
    short_help="Make a camera profile from a photograph of a ColorChecker.",
    cls=SectionedCommand,
    params=[
        click.Argument(["chart"], type=ANY_PATH),
        *section(
            "Profile",
            option(
                "-o",
                "--output",
                type=ANY_PATH,
                metavar="FILE.dcp",
                help="The profile. A sheet to check it by goes beside it, as FILE_sheet.png.  "
                "[default: NAME.dcp]",
            ),
            option("--overwrite", is_flag=True, help="Replace the profile and sheet that exist."),
            option(
                "--reference",
                type=ANY_PATH,
                default="auto",
                metavar="auto|before-2014|after-2014|FILE",
                help="The chart's true colours: by when it was made, or measured, in a CGATS "
                "file. auto takes the edition that fits better.  [default: auto]",
            ),
            option(
                "--corners",
                metavar="X,Y,X,Y,X,Y,X,Y",
                help="The four corners of the patches, if the chart is not found. "
                "Pixels count from the top left of the upright picture.",
            ),
            option("--json", "as_json", is_flag=True, help="Print the figures as JSON."),
        ),
        *section("Lens and sensor", *flags.named("lens", "dark", "flat", "black", "white")),
    ],
    epilog="""\b
    Example:
      ledraw calibrate chart.NEF -o studio.dcp""",
)
def calibrate(
    chart: str,
    output: str | None,
    overwrite: bool,
    reference: str,
    corners: str | None,
    as_json: bool,
    **values: Any,
) -> None:
    """Make a camera profile from a photograph of a 24-patch ColorChecker, or of a Passport."""
    from ledraw.batch.running.worker import Worker
    from ledraw.charts.request import ChartRequest
    from ledraw.cli.notes import show_notes
    from ledraw.machine import usable_cores
    from ledraw.writing.atomic import whole_file

    chart, given = as_path(chart), flags.given(values)
    profile, sheet = _outputs(chart, output, overwrite)
    is_a_word = reference.lower() in ("auto", *_REFERENCES)
    request = ChartRequest(
        chart,
        Options(**given),
        profile_name=_stem(profile).encode(errors="replace").decode(),
        reference=reference.lower() if is_a_word else as_path(reference),
        corners=None if corners is None else _corners(corners),
    )
    _require_opencv()
    show_notes()
    with Worker(usable_cores()) as worker:
        calibrated = worker.call("calibrate", request, usable_cores())
    for path, content in (profile, calibrated.profile), (sheet, calibrated.sheet):
        with whole_file(path, overwrite=True) as file:
            file.write(content)
    facts = {"source": chart, "profile": profile, "sheet": sheet, **calibrated.facts}
    facts["flags"] = _convert_flags(facts, given)
    for warning in facts["warnings"]:
        say(f"warning: {chart}: {warning}")
    if as_json:
        emit_json(facts)
    else:
        _show(facts)


def _require_opencv() -> None:
    import importlib.metadata
    import platform

    if importlib.util.find_spec("cv2"):
        names = importlib.metadata.packages_distributions().get("cv2", [])
        if all(int(importlib.metadata.version(name).partition(".")[0]) >= 5 for name in names):
            return
    if platform.mac_ver()[0].partition(".")[0] in ("11", "12"):
        raise UsageError("ledraw calibrate needs OpenCV, and that needs macOS 13; update macOS")
    raise missing_extra("calibrate", "ledraw calibrate")


def _stem(path: str) -> str:
    return os.path.splitext(os.path.basename(path))[0]


def _outputs(chart: str, output: str | None, overwrite: bool) -> tuple[str, str]:
    profile = as_path(output) if output else f"{_stem(chart)}.dcp"
    if not profile.lower().endswith(".dcp"):
        raise UsageError(f"{profile}: a profile's name ends in .dcp; give one such as studio.dcp")
    paths = profile, f"{os.path.splitext(profile)[0]}_sheet.png"
    for path in filter(os.path.lexists, paths):
        if os.path.exists(path) and os.path.exists(chart) and os.path.samefile(path, chart):
            raise UsageError(f"{path} is the photograph; give the profile another name")
        if not overwrite:
            raise UsageError(f"{path} exists; choose another name with -o, or give --overwrite")
    return paths


def _corners(text: str) -> tuple[float, ...]:
    words = re.split(r"[,;\s]+", text.strip())
    if len(words) != 8 or not all(re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]*)?", word) for word in words):
        raise UsageError(f"--corners must be four pairs of X,Y in pixels, not {text!r}")
    return tuple(map(float, words))


def _convert_flags(facts: dict[str, Any], given: dict[str, Any]) -> list[str]:
    """They give the chart its true colours and brightness."""
    chosen = {
        "profile": facts["profile"],
        "tone": "neutral",
        "wb": ",".join(f"{gain:g}" for gain in facts["white_balance"]),
        "exposure": f"{facts['exposure']:g}",
        **({"gamma": "linear"} if facts.pop("needs_linear") else {}),
        **given,
    }
    return [word for name, value in chosen.items() for word in (f"--{name}", value)]


def _show(facts: dict[str, Any]) -> None:
    words = [word if re.fullmatch(r"[\w./-]+", word) else f'"{word}"' for word in facts["flags"]]
    for line in (
        f"wrote {facts['profile']}; look at {facts['sheet']} to check it",
        f"compared with {_REFERENCES.get(facts['reference'], facts['reference'])}",
        f"the light varies by {facts['uneven_light']:.2f} stops over the chart",
        "mean colour error (CIEDE2000, where 1 can just be seen):",
        f"  {facts['error_before']:5.2f}  before, with the built-in matrix",
        f"  {facts['error_after']:5.2f}  after, with each patch left out of its own fit",
        f"  {facts['error_fitted']:5.2f}  after, on this chart",
        "convert photographs that have the same light and exposure with:",
        f"  ledraw convert FILE... {' '.join(words)}",
    ):
        emit(line)

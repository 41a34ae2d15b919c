"""`ledraw info`."""

import contextlib
from typing import Any

import click

from ledraw.cli import flags
from ledraw.cli.framework import ANY_PATH
from ledraw.cli.terminal import emit, emit_json, say
from ledraw.errors import LedrawError
from ledraw.options import Options
from ledraw.options.parsing import as_path

_FIELDS = (
    "source camera lens date iso exposure_time f_number focal_length gps width height "
    "orientation pattern black white baseline_exposure white_balance temperature method decoder "
    "corrections lens_data noise deblur_radius warnings error reason"
).split()
_FEW = 8
_PATHS = {
    "led": "LED",
    "libraw": "LibRaw interpolates; LED is not used",
    "none": "needs no demosaicking; LED is not used",
}


@click.command(params=[*flags.named("lens", "lens-profile", "lens-database", "decoder")])
@click.argument("files", nargs=-1, required=True, type=ANY_PATH, metavar="FILE...")
@click.option("-r", "--recursive", is_flag=True, help="Include subfolders.")
@click.option("--json", "as_json", is_flag=True, help="Print one line of JSON for each file.")
@click.option(
    "--noise/--no-noise",
    default=None,
    help=f"Measure the noise and the blur, which takes longer.  [default: for up to {_FEW} files]",
)
@click.pass_context
def info(
    context: click.Context,
    files: tuple[str, ...],
    recursive: bool,
    as_json: bool,
    noise: bool | None,
    **values: Any,
) -> None:
    """Show what is in RAW files, and how they would be developed."""
    from ledraw.batch.finding.inputs import find_inputs
    from ledraw.batch.running.local import call_each
    from ledraw.cli.notes import show_notes

    show_notes()
    options, unread = Options(**flags.given(values)), 0
    inputs = find_inputs(map(as_path, files), recursive)
    calls = [(one.path, options, len(inputs) <= _FEW if noise is None else noise) for one in inputs]
    with contextlib.closing(call_each("describe", calls, None)) as descriptions:
        for one, found in zip(inputs, descriptions, strict=True):
            facts = dict.fromkeys(_FIELDS) | {"source": one.path, "warnings": []}
            found = one.fault or found
            if isinstance(found, LedrawError):
                facts |= {"error": str(found), "reason": found.reason}
                say(f"error: {one.path}: {found}")
                unread += 1
            else:
                facts |= found
            if as_json:
                emit_json(facts)
            elif facts["camera"] or not facts["error"]:
                _show(facts)
    context.exit(1 if unread else 0)


def _noise(shot: list[float], read: list[float], source: str) -> str:
    """Of green, and also in the electrons that would give it."""
    gain, floor = shot[len(shot) // 2], read[len(read) // 2]
    formula = f"variance {gain:.3g} x light + {floor:.3g} ({source})"
    if not gain:
        return formula
    return f"like {1 / gain:,.0f} electrons at white, where more is cleaner; {formula}"


def _blur(radius: float | None) -> str | None:
    if radius is None:
        return None
    return f"radius {radius:g} pixels, as --deblur auto measures it"


def _held(orientation: int) -> str:
    how = {1: "upright", 3: "upside down", 6: "on its side", 8: "on its side"}
    return f"orientation {orientation} (stored {how.get(orientation, 'mirrored')})"


def _show(facts: dict[str, Any]) -> None:
    from ledraw.cli.report import corrections_in_words

    def filled(*templates: tuple[str, str]) -> str:
        return ", ".join(text.format(facts[key]) for key, text in templates if facts[key])

    def listed(numbers: list[float]) -> str:
        return ", ".join(f"{number:.5g}" for number in numbers[:16])

    seconds = facts["exposure_time"] or 0
    rows = [
        ("camera", facts["camera"] or "unknown"),
        ("lens", facts["lens"]),
        ("taken", filled(("date", "{}"), ("gps", "with a GPS position"))),
        (
            "exposure",
            filled(
                ("exposure_time", f"1/{1 / seconds:.0f} s" if 0 < seconds < 0.3 else "{:g} s"),
                ("f_number", "f/{:.3g}"),
                ("iso", "ISO {:.0f}"),
                ("focal_length", "{:.4g} mm"),
            ),
        ),
    ]
    if facts["error"]:
        rows.append(("refused", facts["error"]))
    else:
        kelvin = filled(("temperature", " (about {} K)"))
        rows += [
            ("size", f"{facts['width']} x {facts['height']}, {_held(facts['orientation'])}"),
            ("pattern", facts["pattern"]),
            ("levels", f"black {listed(facts['black'])}; white {facts['white']:g}"),
            ("exposure bias", filled(("baseline_exposure", "{:+.2f} EV"))),
            ("white balance", listed(facts["white_balance"]) + kelvin),
            ("noise", facts["noise"] and _noise(**facts["noise"])),
            ("blur", _blur(facts["deblur_radius"])),
            ("lens data", "; ".join(corrections_in_words(facts["lens_data"]))),
            ("corrections", "; ".join(corrections_in_words(facts["corrections"]))),
            ("decoder", facts["decoder"]),
            ("demosaicking", _PATHS[facts["method"]]),
            *(("warning", warning) for warning in facts["warnings"]),
        ]
    emit(facts["source"])
    for label, value in rows:
        if value:
            emit(f"  {label:<15}{value}")

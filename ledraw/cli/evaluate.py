"""`ledraw evaluate`."""

from typing import TYPE_CHECKING, Any

import click

from ledraw.cli.framework import ANY_PATH, option
from ledraw.cli.terminal import progress_bar, say
from ledraw.demosaicking import METHODS, PATTERN_NAMES, PATTERNS
from ledraw.errors import InputError, UsageError
from ledraw.evaluation import BASELINES, LIBRAW_METHODS, require_extra
from ledraw.options import Options
from ledraw.options.parsing import as_path

if TYPE_CHECKING:
    from ledraw.evaluation.scoring import Score

_MOST_STEEPNESSES = 10_000
_METHOD = click.Choice(METHODS + BASELINES + LIBRAW_METHODS, case_sensitive=False)


@click.command(
    short_help="Score demosaicking on ordinary RGB pictures.",
    params=[
        click.Argument(["folder"], type=ANY_PATH),
        option(
            "--method",
            "methods",
            multiple=True,
            default=["led"],
            type=_METHOD,
            help="The method to score. Give it several times to compare. ahd and dht are LibRaw's, "
            "and need --camera.  [default: led]",
        ),
        option(
            "--steepness",
            default=str(Options.steepness),
            show_default=True,
            metavar="K",
            help="LED's k: a number, a list A,B,C or a range FIRST:LAST:STEP. "
            "Several values are scored by PSNR only.",
        ),
        option(
            "--shave",
            type=click.IntRange(0),
            default=4,
            show_default=True,
            metavar="N",
            help="Pixels left out at each border.",
        ),
        option(
            "--pattern",
            type=click.Choice(PATTERN_NAMES, case_sensitive=False),
            help="The colour filter pattern.  [default: GRBG, or RGGB with --camera]",
        ),
        option(
            "--camera", is_flag=True, help="Score the whole conversion, through a simulated camera."
        ),
        option(
            "--noise", is_flag=True, help="Add shot noise and read noise to the simulated camera."
        ),
        option(
            "--full-well",
            type=click.FloatRange(10, 1e9),
            metavar="ELECTRONS",
            help="The simulated sensor's capacity. Fewer electrons mean more noise. "
            "It turns on --noise.  [default: 10000]",
        ),
        option(
            "--denoise",
            default="0",
            metavar="STRENGTH",
            help="Denoise with ledraw's methods, from 0 to 1. It needs --camera.",
        ),
        option("--json", "as_json", is_flag=True, help="Print one line of JSON for each row."),
        option("--csv", "as_csv", is_flag=True, help="Print CSV."),
        option(
            "--plot", type=ANY_PATH, metavar="FILE", help="Draw quality against time, or against k."
        ),
    ],
    epilog="""\b
    Examples:
      ledraw evaluate kodak --method led --method ha
      ledraw evaluate kodak --camera --noise --shave 8 --method refined --method ahd
      ledraw evaluate photos --steepness 0.01:1:0.01 --plot k.png""",
)
@click.pass_context
def evaluate(context: click.Context, folder: str, methods: tuple[str, ...], **chosen: Any) -> None:
    """Score demosaicking on a folder of RGB pictures: PNG or TIFF, 8 or 16 bits."""
    steepnesses = _steepnesses(chosen["steepness"])
    chosen["denoise"] = Options(denoise=chosen["denoise"]).denoise
    chosen["noise"] |= chosen["full_well"] is not None
    _check(methods, chosen)
    from ledraw.cli.notes import show_notes
    from ledraw.evaluation.photographs import find_photographs, read_photograph

    show_notes()
    paths = find_photographs(as_path(folder))
    from ledraw.cli.score_table import ScoreTable  # these load the kernels
    from ledraw.demosaicking.patterns import pattern_from
    from ledraw.evaluation.camera import Camera
    from ledraw.evaluation.scoring import Experiment, candidates_for, means

    sweep, candidates = len(steepnesses) > 1, candidates_for(methods, steepnesses)
    pattern = pattern_from(chosen["pattern"] or ("RGGB" if chosen["camera"] else "GRBG"))
    camera = Camera(full_well=chosen["full_well"] or Camera.full_well) if chosen["camera"] else None
    experiment = Experiment(
        pattern, chosen["shave"], camera, chosen["noise"], sweep, chosen["denoise"]
    )
    table = ScoreTable(chosen["as_json"], chosen["as_csv"], paths)
    scores, failed = [], False
    with progress_bar(len(paths) * len(candidates), "run") as advance:
        for path in paths:
            try:
                for score in experiment.run(path.name, read_photograph(path), candidates):
                    scores.append(score)
                    table.add(score)
                    advance()
            except InputError as fault:
                say(f"error: {path}: {fault}")
                failed = True
    summary = means(scores)
    for score in summary:
        table.add(score)
    for method in dict.fromkeys(score.method for score in summary if sweep and score.k is not None):
        best = max((score for score in summary if score.method == method), key=lambda s: s.cpsnr)
        say(f"best k for {method}: {best.k:g} ({best.cpsnr:.3f} dB)")
    if chosen["plot"] and summary:
        _write_plot(as_path(chosen["plot"]), summary, sweep, list(map(str, paths)))
    context.exit(int(failed))


def _check(methods: tuple[str, ...], chosen: dict[str, Any]) -> None:
    needs_camera = chosen["noise"] or chosen["denoise"] or set(methods) & set(LIBRAW_METHODS)
    if needs_camera and not chosen["camera"]:
        raise UsageError("--noise, --denoise, ahd and dht need the simulated camera; add --camera")
    if chosen["pattern"] not in (None, *PATTERNS) and set(methods) - set(METHODS):
        raise UsageError(
            f"on {chosen['pattern']}, the methods are {', '.join(METHODS)}; leave out the others"
        )
    if chosen["as_json"] and chosen["as_csv"]:
        raise UsageError("--json and --csv exclude each other; give one")
    if chosen["plot"] and not chosen["plot"].lower().endswith((".png", ".svg", ".pdf")):
        raise UsageError(f"{chosen['plot']}: a plot's name must end in .png, .svg or .pdf")
    require_extra("ledraw evaluate", "scipy")
    if chosen["plot"]:
        require_extra("ledraw evaluate", "matplotlib")


def _steepnesses(text: str) -> list[float]:
    values = []
    for part in text.split(","):
        match [Options(steepness=number).steepness for number in part.split(":")]:  # type: ignore[arg-type]
            case [k]:
                values.append(k)
            case [first, last, step] if 0 <= last - first < step * _MOST_STEEPNESSES:
                count = int((last - first) / step + 1e-6) + 1
                values += [round(first + n * step, 10) for n in range(count)]
            case _:
                raise UsageError(f"a steepness range is FIRST:LAST:STEP, rising, not {part!r}")
    return list(dict.fromkeys(values))


def _write_plot(path: str, summary: list["Score"], against_k: bool, inputs: list[str]) -> None:
    from ledraw.batch.paths import file_stamp
    from ledraw.evaluation.plots import plot
    from ledraw.writing.atomic import whole_file

    if file_stamp(path) in set(map(file_stamp, inputs)) - {()}:
        raise UsageError(f"{path} is one of the pictures; give the plot another name")
    with whole_file(path, overwrite=True) as file:
        file.write(plot(summary, against_k, path[-3:].lower()))

"""Settle which corrections a frame gets, and from which source."""

from dataclasses import replace
from typing import TypeVar

from ledraw.frame.frame import Header, Lens
from ledraw.frame.lens_data import LensData
from ledraw.frame.warps import Warp, fringes_of
from ledraw.options import Options
from ledraw.tiff.source import Source

Described = TypeVar("Described", bound=Header)
_FROM_DATA = ("distortion", "vignetting")


def corrections_in_file(source: Source, header: Header) -> dict[str, str]:
    """The corrections that the file has data of its own for, and their source."""
    lens_data, _ = _data_in_file(source, header)
    parts = [part for part in _FROM_DATA if lens_data.has(part)]
    parts += ["fringes"] * bool(fringes_of(lens_data.colour_warps or lens_data.warps, header.size))
    return dict.fromkeys(parts, lens_data.source)


def _data_in_file(source: Source, header: Header) -> tuple[LensData, list[str]]:
    from ledraw.reading.lenses.makers import makers_lens_data, with_adobes_distortion

    opcodes = with_adobes_distortion(header)
    return (
        (opcodes, [])
        if opcodes.warps or opcodes.has("vignetting")
        else makers_lens_data(source, header)
    )


def with_lens(header: Described, source: Source, options: Options) -> Described:
    asked, opcodes = options.lens_parts, header.lens.opcodes
    # A mosaic cannot have been warped, and fringes are measured, so never corrected twice.
    undone = {part for part in _FROM_DATA if opcodes.has(part)}
    undone |= {"distortion", "fringes"} if header.is_mosaic else set()
    metadata = header.metadata._replace(corrected=header.metadata.corrected - undone)
    done = dict.fromkeys(sorted(asked & metadata.corrected - {"fringes"}), "already in the file")
    header = replace(header, metadata=metadata, corrections={**header.corrections, **done})
    asked -= set(done)
    if options.flat:  # it holds the lens's shading already
        asked, opcodes = asked - {"vignetting"}, opcodes._replace(gains=())
    own, warnings = _data_in_file(source, header) if asked - {"auto"} else (opcodes, [])
    candidates = [own]
    lacks = [
        part for part in _FROM_DATA if part in asked and (options.lens_profile or not own.has(part))
    ]
    if lacks or (options.lens_profile and "fringes" in asked):
        profile, why = _from_lensfun(header, options)
        warnings += profile.warnings
        candidates.insert(0 if options.lens_profile else 1, profile)
        if lacks := [part for part in lacks if not _first(candidates, part).source]:
            warnings.append(f"its {' and '.join(lacks)} stayed, for lack of data: {why}")
    header = _chosen(header, asked, opcodes, candidates)
    if options.file_format.for_editor and "auto" in asked:
        warnings += _left_behind(source, header)
    return replace(header, warnings=(*header.warnings, *warnings))


def _left_behind(source: Source, header: Header) -> list[str]:
    """An editor would have applied these to the RAW file, and cannot to a linear DNG."""
    unused = [
        part
        for part in corrections_in_file(source, header)
        if part in _FROM_DATA and not header.corrections.get(part)
    ]
    loss = f"its data on {' and '.join(unused)} is not passed on to the DNG; --lens all applies it"
    return [loss] if unused else []


def _first(candidates: list[LensData], part: str) -> LensData:
    return next((lens_data for lens_data in candidates if lens_data.has(part)), LensData())


def _from_lensfun(header: Header, options: Options) -> tuple[LensData, str]:
    """Also says why something may be missing."""
    from ledraw.reading.lenses.lensfun import lensfun_data
    from ledraw.reading.lenses.lensfun_database import NoProfileError

    try:
        lens_data = lensfun_data(header, options)
    except NoProfileError as fault:
        return LensData(), str(fault)
    return lens_data, f"there is none in {lens_data.source}"


def _chosen(
    header: Described, asked: set[str], opcodes: LensData, candidates: list[LensData]
) -> Described:
    sources = dict(header.corrections)
    bending, shading = _first(candidates, "distortion"), _first(candidates, "vignetting")
    warps: tuple[Warp, ...] = ()
    if "distortion" in asked:
        warps, sources["distortion"] = bending.warps, bending.source or None
    elif "auto" in asked and any(warp.bends for warp in opcodes.required):
        warps, sources["distortion"] = opcodes.required, opcodes.source
    gains = opcodes.gains if "auto" in asked else ()
    if "vignetting" in asked:
        gains, sources["vignetting"] = shading.gains, shading.source or None
    elif "auto" in asked and opcodes.has("vignetting"):
        sources["vignetting"] = opcodes.source
    stated = [(opcodes.required, opcodes.source)] if "auto" in asked else []
    if "fringes" in asked:
        stated = [
            (lens_data.colour_warps or lens_data.warps, lens_data.source)
            for lens_data in candidates
        ]
    fringes: tuple[float, ...] = ()
    for coloured, name in stated if header.channels == 3 else ():
        if fringes := fringes_of(coloured, header.size):
            sources["fringes"] = name
            break
    levels = replace(header.levels, gains=gains)
    lens = Lens(warps, fringes, bool(warps) and bending.unverified, opcodes)
    return replace(header, levels=levels, lens=lens, corrections=sources)

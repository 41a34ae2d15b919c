"""Settle which corrections a frame gets, and from which source."""

from dataclasses import replace
from typing import TypeVar

from ledraw.frame.corrections import GainGrid
from ledraw.frame.frame import Header, Lens, UnusedLensData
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
    if fringes_of(lens_data.coloured, header.size):
        parts.append("fringes")
    return dict.fromkeys(parts, lens_data.source)


def _data_in_file(source: Source, header: Header) -> tuple[LensData, list[str]]:
    from ledraw.reading.lenses.makers import makers_lens_data, with_adobes_distortion

    opcodes = with_adobes_distortion(header)
    if opcodes.warps or opcodes.has("vignetting"):
        return opcodes, []
    return makers_lens_data(source, header)


def with_lens(header: Described, source: Source, options: Options) -> Described:
    header, done = _noting_earlier_corrections(header, options.lens_parts)
    asked = options.lens_parts - done
    opcodes = header.lens.opcodes
    if options.flat:  # it holds the lens's shading already
        asked -= {"vignetting"}
        opcodes = opcodes._replace(gains=())

    passes_on = options.file_format.for_editor and options.lens != "off"
    in_file = opcodes
    warnings: list[str] = []
    if asked - {"auto"} or passes_on:
        in_file, warnings = _data_in_file(source, header)

    candidates = [in_file]
    from_data = [part for part in _FROM_DATA if part in asked]
    if options.lens_profile:
        needs_profile = bool(from_data) or "fringes" in asked
    else:
        needs_profile = not all(in_file.has(part) for part in from_data)
    if needs_profile:
        profile, why = _from_lensfun(header, options)
        warnings += profile.warnings
        candidates = [profile, in_file] if options.lens_profile else [in_file, profile]
        if missing := [part for part in from_data if not _first(candidates, part).source]:
            verb = "was" if len(missing) == 1 else "were"
            warnings.append(f"{' and '.join(missing)} {verb} not corrected: {why}")

    header = _chosen(header, asked, opcodes, candidates)
    if passes_on:
        header = replace(
            header, lens=header.lens._replace(unused=_unused(header, in_file, options))
        )
    return replace(header, warnings=(*header.warnings, *warnings))


def _noting_earlier_corrections(header: Described, asked: set[str]) -> tuple[Described, set[str]]:
    """Also gives those of the `asked` corrections that the file's XMP says are made already."""
    disproved = {part for part in _FROM_DATA if header.lens.opcodes.has(part)}
    if header.is_mosaic:  # it cannot have been warped
        disproved |= {"distortion", "fringes"}
    metadata = header.metadata._replace(corrected=header.metadata.corrected - disproved)
    # Chromatic aberration is measured, so it is never corrected twice.
    done = (asked & metadata.corrected) - {"fringes"}
    corrections = {**header.corrections, **dict.fromkeys(sorted(done), "already in the file")}
    return replace(header, metadata=metadata, corrections=corrections), done


def _unused(header: Header, in_file: LensData, options: Options) -> UnusedLensData:
    """An editor would have found this in the RAW file."""
    settled = options.lens_parts | header.metadata.corrected
    opcodes = header.lens.opcodes
    unused = UnusedLensData()
    applied = sum(warp.bends for warp in header.lens.warps)
    if "distortion" not in settled and sum(warp.bends for warp in in_file.warps) > applied:
        unused = unused._replace(
            distortion=in_file.warps,
            required=not applied and any(warp.bends for warp in opcodes.required),
            in_xmp=in_file.source == opcodes.source and not opcodes.has("distortion"),
        )
    if "fringes" not in settled and not header.lens.fringes and header.channels == 3:
        unused = unused._replace(colour_warps=in_file.coloured)
    if "vignetting" not in settled and not options.flat and "vignetting" not in header.corrections:
        unused = unused._replace(
            gains=in_file.gains, colours=header.levels.colours, skipped_gains=opcodes.skipped_gains
        )
    return unused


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

    bending = _first(candidates, "distortion")
    warps: tuple[Warp, ...] = ()
    if "distortion" in asked:
        warps = bending.warps
        sources["distortion"] = bending.source or None
    elif "auto" in asked and any(warp.bends for warp in opcodes.required):
        warps = opcodes.required
        sources["distortion"] = opcodes.source

    gains: tuple[GainGrid, ...] = ()
    if "vignetting" in asked:
        shading = _first(candidates, "vignetting")
        gains = shading.gains
        sources["vignetting"] = shading.source or None
    elif "auto" in asked and opcodes.has("vignetting"):
        gains = opcodes.gains
        sources["vignetting"] = opcodes.source

    fringes: tuple[float, ...] = ()
    if "fringes" in asked:
        fringes, name = _first_fringes(header, candidates)
    elif "auto" in asked:
        fringes, name = _first_fringes(header, [LensData(opcodes.source, opcodes.required)])
    if fringes:
        sources["fringes"] = name

    levels = replace(header.levels, gains=gains)
    lens = Lens(warps, fringes, bool(warps) and bending.unverified, opcodes)
    return replace(header, levels=levels, lens=lens, corrections=sources)


def _first_fringes(header: Header, candidates: list[LensData]) -> tuple[tuple[float, ...], str]:
    """The chromatic aberration of the first candidate that states any, and that one's name."""
    if header.channels == 3:
        for lens_data in candidates:
            if fringes := fringes_of(lens_data.coloured, header.size):
                return fringes, lens_data.source
    return (), ""

"""Find a camera and its lens in Lensfun's database. It never guesses between different lenses.

Lensfun often has several entries for one lens, measured on different cameras.
"""

from collections.abc import Sequence
from typing import Any

from ledraw.metadata.exif import Metadata
from ledraw.reading.lenses.lensfun_database import Database, NoProfileError
from ledraw.reading.lenses.names import LensName, distance, lens_name, words_of
from ledraw.tiff.tags import Tag

NAME_IT = "choose one with --lens-profile NAME"
_CANDIDATES_SHOWN = 6


def camera_of(shot: Metadata, database: Database) -> Any:
    make, model = words_of(shot.text(Tag.Make)), words_of(shot.text(Tag.Model))
    for camera in database.cameras:
        maker = lens_name(camera.maker).words
        if maker & make and words_of(camera.model) - maker == model - maker:
            return camera
    return None


def entries_named(name: str, database: Database) -> list[Any]:
    """For `--lens-profile`. Any words that single out one lens will do."""
    exact = [
        lens
        for lens in database.lenses
        if name.casefold() in (lens.model.casefold(), f"{lens.maker} {lens.model}".casefold())
    ]
    if exact:
        return _all_entries(exact, name, database)
    wanted = _typed_words(name)
    found = [lens for lens in database.lenses if wanted and wanted <= _typed_words(_full(lens))]
    stated = lens_name(name)
    closest = _closest(stated, found or database.lenses) if stated.has_letters else []
    complete = [
        lens for lens in found if _typed_words(_full(lens)) - words_of(lens.maker) <= wanted
    ]
    if closest or found:
        return _all_entries(closest or complete or found, name, database)

    def unlikeness(lens: Any) -> int:
        words = _typed_words(_full(lens))
        return len(words ^ wanted) - 2 * len(words & wanted)

    nearest = sorted(database.lenses, key=unlikeness)[:3]
    raise NoProfileError(f"Lensfun has no lens {name!r}; did you mean {_listed(nearest)}?")


def entries_for(shot: Metadata, camera: Any, database: Database) -> list[Any]:
    """For the lens that the file names, or that is built into its camera."""
    if camera and camera.mount[:1].islower():  # Lensfun's mark for a lens that is built in
        built_in = [lens for lens in database.lenses if camera.mount in lens.mounts]
        without_converter = [lens for lens in built_in if " with " not in lens.model]
        if built_in:
            return _one_lens(without_converter or built_in, "its lens")
    names = filter(None, (shot.text(Tag.LensModel), shot.identified_lens))
    names_with_numbers = [name for name in names if any(digit in name for digit in "123456789")]
    if not names_with_numbers:
        raise NoProfileError(f"the file does not name its lens; {NAME_IT}")
    fitting = [lens for lens in database.lenses if not camera or database.fits(lens, camera)]
    for name in names_with_numbers:
        stated = lens_name(name)
        found = _closest(stated, [lens for lens in fitting if _may_mean(stated, lens, shot)])
        if not found and stated.is_distinctive:  # it may sit on an adapter
            found = _closest(stated, database.lenses)
        if found:
            return _all_entries(found, name, database)
    similar = [lens for lens in fitting if _is_similar(stated, lens)]
    similar.sort(key=lambda lens: len(stated.words - lens_name(lens.model).words))
    if similar:
        raise NoProfileError(f"{name!r} may be {_listed(similar)}; {NAME_IT}")
    raise NoProfileError(f"Lensfun has no {name!r}; {NAME_IT}, or add it with --lens-database")


def _may_mean(stated: LensName, lens: Any, shot: Metadata) -> bool:
    """A bare focal length and aperture may be a lens that Lensfun lacks, so they match nothing."""
    if stated.is_distinctive:
        return True
    from_camera_maker = words_of(shot.text(Tag.Make)) & words_of(lens.maker)
    # Lensfun lists some lenses under the very name that they report, without their maker's.
    return stated.has_letters and bool(from_camera_maker or stated == lens_name(lens.model))


def _is_similar(stated: LensName, lens: Any) -> bool:
    known = lens_name(lens.model)
    numbers = {word for word in stated.words if not word.isalpha()}
    return stated.focal_lengths == known.focal_lengths and numbers <= known.words


def _closest(stated: LensName, lenses: Sequence[Any]) -> list[Any]:
    distances = [distance(stated, lens_name(lens.model), lens.maker) for lens in lenses]
    least = min((one for one in distances if one is not None), default=-1)
    return [lens for lens, one in zip(lenses, distances, strict=True) if one == least]


def _all_entries(found: Sequence[Any], name: str, database: Database) -> list[Any]:
    """With the other entries for that lens."""
    (first, *_) = _one_lens(found, repr(name))
    others = [lens for lens in database.lenses if _identity(lens) == _identity(first)]
    return sorted(others, key=lambda lens: lens.model != first.model)


def _one_lens(lenses: Sequence[Any], subject: str) -> list[Any]:
    if len(set(map(_identity, lenses))) > 1:
        raise NoProfileError(f"{subject} may be {_listed(lenses)}; {NAME_IT}")
    return list(lenses)


def _identity(lens: Any) -> object:
    name, maker = lens_name(lens.model), lens_name(lens.maker).words
    built_into = [mount for mount in lens.mounts if mount[:1].islower()]
    return maker, name.words - maker, name.focal_lengths, name.code, *built_into


def _full(lens: Any) -> str:
    return f"{lens.maker} {lens.model}"


def _typed_words(text: str) -> frozenset[str]:
    return words_of(text.casefold().replace("mm", " "))


def _listed(lenses: Sequence[Any]) -> str:
    names = list(dict.fromkeys(repr(lens.model) for lens in lenses))
    shown = " or ".join(names[:_CANDIDATES_SHOWN])
    if len(names) > _CANDIDATES_SHOWN:
        return f"{shown} or {len(names) - _CANDIDATES_SHOWN} more"
    return shown

"""A DNG's areas, scale and orientation."""

from ledraw.errors import damaged
from ledraw.frame.frame import Geometry
from ledraw.rectangle import Rectangle
from ledraw.tiff.reader import Directory
from ledraw.tiff.tags import Tag

_PLACEHOLDER_DPI = 96  # up to here, a resolution is a screen's and says nothing of the subject


def active_area(directory: Directory, size: tuple[int, int] | None = None) -> Rectangle:
    """In the stored image, or in one that was trimmed to this size."""
    if size is None:
        size = directory.integer(Tag.ImageLength), directory.integer(Tag.ImageWidth)
    whole = Rectangle(0, 0, *size)
    edges = directory.integers(Tag.ActiveArea)
    if len(edges) != 4:
        return whole
    top, left, bottom, right = edges
    if active := Rectangle(top, left, bottom - top, right - left).intersection(whole):
        return active
    raise damaged("its ActiveArea lies outside the image")


def read_geometry(directory: Directory, raw: Directory, shown: Rectangle | None = None) -> Geometry:
    """An enhanced image takes from the `raw` one what it does not state, scaled to its own size.

    `shown` is the part of the frame that opcodes leave, from whose corner the crop counts.
    """
    whole = Rectangle(0, 0, *active_area(directory)[2:])
    cropping = directory if Tag.DefaultCropSize in directory else raw
    _, _, full_height, full_width = active_area(cropping)
    left, top = _numbers(cropping, Tag.DefaultCropOrigin, 0, 0)
    width, height = _numbers(cropping, Tag.DefaultCropSize, full_width, full_height)
    down, across = whole.height / full_height, whole.width / full_width
    stated = Rectangle(
        *(int(n + 0.5) for n in (top * down, left * across, height * down, width * across))
    )
    shown = shown or whole
    placed = Rectangle(shown.top + stated.top, shown.left + stated.left, *stated[2:])
    crop = placed.intersection(shown) or shown
    wide, tall = _numbers(cropping, Tag.DefaultScale, 1, 1)
    aspect = wide / tall * down / across if tall else 1.0
    first = directory.tiff.first
    orientation = first.integer(Tag.Orientation) or directory.integer(Tag.Orientation)
    return Geometry(
        _user_crop(crop, directory, raw, first),
        orientation if 1 <= orientation <= 8 else 1,
        aspect if 0.25 <= aspect <= 4 and abs(aspect - 1) > 1e-9 else 1.0,
        scan_resolution(directory),
        shown,
        crop,
    )


def scan_resolution(directory: Directory) -> tuple[float, float] | None:
    """Pixels to the inch, down and across. A camera's mosaic states only a placeholder."""
    if Tag.CFAPattern in directory:
        return None
    stating = directory if Tag.XResolution in directory else directory.tiff.first
    per_inch = {2: 1, 3: 2.54}.get(stating.integer(Tag.ResolutionUnit, 2), 0)
    (across,) = _numbers(stating, Tag.XResolution, 0)
    (down,) = _numbers(stating, Tag.YResolution, across)
    usable = all(_PLACEHOLDER_DPI < n * per_inch < 1e7 for n in (down, across))
    return (down * per_inch, across * per_inch) if usable else None


def _user_crop(crop: Rectangle, *directories: Directory) -> Rectangle:
    """The photographer's choice of shape, in shares of the maker's crop."""
    stating = next((one for one in directories if Tag.DefaultUserCrop in one), directories[0])
    shares = _numbers(stating, Tag.DefaultUserCrop, 0, 0, 1, 1)
    top, left, bottom, right = (
        int(share * side + 0.5) for share, side in zip(shares, crop[2:] * 2, strict=True)
    )
    chosen = Rectangle(crop.top + top, crop.left + left, bottom - top, right - left)
    return chosen if chosen.intersection(crop) == chosen else crop


def _numbers(directory: Directory, tag: Tag, *default: float) -> tuple[float, ...]:
    numbers = directory.numbers(tag)
    sound = len(numbers) == len(default) and all(0 <= n < 2**31 for n in numbers)
    return numbers if sound else default

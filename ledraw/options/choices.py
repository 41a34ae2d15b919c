"""The words that options take, and their other spellings."""

from ledraw.demosaicking import METHODS
from ledraw.options.formats import FORMATS

CHOICES: dict[str, tuple[str, ...]] = {
    "format": tuple(FORMATS),
    "method": METHODS,
    "highlights": ("clip", "rebuild"),
    "colorspace": ("srgb", "adobe", "p3", "prophoto", "rec2020", "aces", "acescg", "camera"),
    "tone": ("neutral", "camera", "profile"),
    "depth": ("8", "10", "12", "16", "32"),
    "compression": ("none", "deflate", "jxl"),
    "metadata": ("all", "no-gps", "none"),
    "orientation": ("camera", "sensor"),
    "decoder": ("auto", "libraw"),
}
WHITE_BALANCES = (
    "camera",
    "auto",
    "daylight",
    "cloudy",
    "shade",
    "tungsten",
    "fluorescent",
    "flash",
)
EMBEDDED = "embedded"  # for --profile
LENS_PARTS = ("distortion", "vignetting", "fringes")
SYNONYMS = {  # as `as_word` spells them
    "adobe": "adobergb adobergb1998 adobe1998 adobergb98",
    "prophoto": "prophotorgb romm rommrgb",
    "p3": "displayp3",
    "rec2020": "bt2020",
    "aces": "aces20651 ap0",
    "tiff": "tif",
    "jpeg": "jpg",
    "jxl": "jpegxl",
    "exr": "openexr",
    "deflate": "zip",
    "none": "uncompressed",
    "8": "8bit 8bits",
    "10": "10bit 10bits",
    "12": "12bit 12bits",
    "16": "16bit 16bits",
    "32": "32bit 32bits float 32f",
    "camera": "asshot",
    "daylight": "sunny",
    "cloudy": "overcast",
    "tungsten": "incandescent",
    "off": "none",
    "vignetting": "vignette shading",
    "fringes": "fringe fringing ca tca",
}

"""Compare the names of lenses, which every maker and Lensfun spell in ways of their own."""

import functools
import re
from typing import NamedTuple

_MOUNT_LETTERS = frozenset("e fe ef s m rf z x xf af".split())
_SIGMA_LINES = {"a": "art", "c": "contemporary", "s": "sports"}
_NEVER_DECISIVE = frozenset("ed if asph aspherical nikkor zoom fujinon".split())
_BRANDS = {"nikkor": {"nikon"}, "fujinon": {"fujifilm"}, "zuiko": {"olympus", "om"}}
"""Words that name a lens's maker, just as the maker's own name does."""
_NOT_DECISIVE_FOR = {
    "olympus": frozenset("zuiko digital pro is fisheye".split()),
    "om": frozenset("zuiko digital pro is system".split()),
    "panasonic": frozenset("mega power ois x vario elmarit elmar summilux".split()),
    "tamron": frozenset("af model macro ld".split()),
}
"""Words that one of the two names may leave out, and that tell no two of its lenses apart."""
_LEFT_OUT_BY_LENSFUN = frozenset({"usm", *_SIGMA_LINES.values()})
_TAMRON_CODE = re.compile(r"\b([abc]\d\d\d?|f\d\d\d)[a-z]{0,3}\b(?!\.\d)")
_RESPELLINGS = (
    (r"\((?:sel|sal)\w+\)", " "),  # Sony's part number
    (r"(?<=[|\]] )(.*)\b0\d\d\b", r"\1"),  # the year after Sigma's line, as in | Art 012
    (r"(nikkor.*f/[\d.-]+.*) \d{1,3}$", r"\1"),  # the ID that ends some of Lensfun's Nikon names
    (r"(?<=contemporary) c\b", ""),
    (r"(?:\| |\[)([acs])\b", lambda found: f" {_SIGMA_LINES[found[1]]}"),
    (r"\b(?:mk|mark) ?(?=i+\b)", ""),
    (r"\bdi-?(?=i+\b)", "di "),
    (r"o\.i\.s\.?", "ois"),
    (r"macro ?1:\d\b", "macro"),
    (r"\b1:(?=\d)", " "),  # 1:2.8 is f/2.8
    (r"mm", " "),
)


class LensName(NamedTuple):
    words: frozenset[str]
    """The same for EF24-70mm f/2.8L and EF 24.0-70.0 mm F2.8 L."""
    focal_lengths: frozenset[str]
    code: str
    """Tamron's, such as a007."""

    @property
    def has_letters(self) -> bool:
        return any(word.isalpha() for word in self.words)

    @property
    def is_distinctive(self) -> bool:
        """With no word but a mount's letters, it may be any maker's."""
        return bool(self.code) or any(word.isalpha() for word in self.words - _MOUNT_LETTERS)


@functools.cache
def lens_name(text: str) -> LensName:
    text = text.casefold().strip()
    lengths = re.search(r"[\d.]+(?:\s*-\s*[\d.]+)?(?=\s*(?:mm|/))", text)
    code = _TAMRON_CODE.search(text)
    text = _TAMRON_CODE.sub(" ", text)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    return LensName(
        words_of(text), words_of(lengths[0] if lengths else ""), code[1] if code else ""
    )


def words_of(text: str) -> frozenset[str]:
    found = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+", text.casefold())
    words = {f"{float(word):g}" if word[0].isdigit() else word for word in found}
    return frozenset(words - {"f", "lens"})


def distance(stated: LensName, known: LensName, maker: str) -> int | None:
    """From a camera's name for a lens to Lensfun's name for one of this maker.

    It is 0 for the same name, and grows as more has to be overlooked. None means another lens.
    """
    if stated.focal_lengths != known.focal_lengths:
        return None
    if stated.code and known.code and stated.code != known.code:
        return None
    maker_words = words_of(maker)
    for brand in stated.words - known.words:
        if brand in _BRANDS and not _BRANDS[brand] & maker_words:
            return None
    differing = (stated.words ^ known.words) - maker_words
    if stated.code != known.code and not any(map(str.isalpha, known.words - _MOUNT_LETTERS)):
        return None  # then the code is all that tells two versions apart
    if not differing:
        return 0 if stated.code == known.code else 1
    differing -= _NEVER_DECISIVE
    for word in maker_words:
        differing -= _NOT_DECISIVE_FOR.get(word, frozenset())
    if not differing:
        return 2
    return 3 if differing <= stated.words & _LEFT_OUT_BY_LENSFUN else None

"""Print results as Markdown tables, and keep the pages under docs/ up to date with them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from numpy import ndarray
from PIL import Image, ImageDraw

DOCS = Path(__file__).parent.parent / "docs"
_GAP = 4  # pixels


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def side_by_side(pictures: Mapping[str, ndarray], zoom: int = 1) -> Image.Image:
    """Pictures of one size and 8 bits, each with its label."""
    height, width = (zoom * side for side in next(iter(pictures.values())).shape[:2])
    sheet = Image.new("RGB", (len(pictures) * (width + _GAP) - _GAP, height))
    for n, (label, picture) in enumerate(pictures.items()):
        part = Image.fromarray(picture.repeat(zoom, 0).repeat(zoom, 1))
        ImageDraw.Draw(part).text(
            (6, 4), label, "white", font_size=15, stroke_width=2, stroke_fill="black"
        )
        sheet.paste(part, (n * (width + _GAP), 0))
    return sheet


def publish(page: str | None, section: str, text: str) -> None:
    """Print the text. If a page is named, also put it between that page's marks for the section."""
    print(f"\n{text}", flush=True)
    if page:
        path, opening, closing = DOCS / page, f"<!-- {section} -->", f"<!-- /{section} -->"
        marked = re.compile(f"{opening}.*{closing}", re.DOTALL)
        content, found = marked.subn(
            lambda _: f"{opening}\n{text}\n{closing}", path.read_text("utf-8")
        )
        if not found:
            raise SystemExit(f"{path} has no section {section}")
        path.write_text(content, "utf-8")

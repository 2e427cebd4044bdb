"""What all pictures share: the inks, text that stays text, and a small PNG."""

import io
import textwrap
from collections.abc import Mapping

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

INK, MUTED, FAINT = "#1c2833", "#5d6b78", "#d9dfe5"
# From Okabe and Ito's set, which stays distinct in every common colour blindness.
BLUE, SKY, VERMILION, GREEN = "#0072b2", "#56b4e9", "#d55e00", "#009e73"
PINK, YELLOW = "#cc79a7", "#f0e442"

MARGIN_IN = 0.15
_LINE_IN = 0.23
_LETTERS_PER_IN = 10


def new_figure(width_in: float, body_in: float, title: str, dpi: int) -> Figure:
    """A figure whose lowest `body_in` inches are free. The title's first line is bold."""
    lines = [
        (number == 0, line)
        for number, paragraph in enumerate(title.splitlines())
        for line in textwrap.wrap(_printable(paragraph), int(width_in * _LETTERS_PER_IN))[:3]
    ]
    height_in = body_in + (len(lines) * _LINE_IN + MARGIN_IN if lines else 0)
    figure = Figure(figsize=(width_in, height_in), dpi=dpi, facecolor="white")
    for row, (first, line) in enumerate(lines, start=1):
        figure.text(
            MARGIN_IN / width_in,
            1 - (row * _LINE_IN + 0.06) / height_in,
            line,
            color=INK if first else MUTED,
            size=11 if first else 9.5,
            weight="bold" if first else "normal",
            parse_math=False,
            usetex=False,
        )
    return figure


def to_png(figure: Figure, notes: Mapping[str, object] | None = None) -> bytes:
    """With a palette, which makes it a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    info = PngInfo()
    for name, value in (notes or {}).items():
        info.add_text(name, str(value))
    file = io.BytesIO()
    _with_palette(image).save(file, "png", pnginfo=info)
    return file.getvalue()


def _with_palette(image: Image.Image) -> Image.Image:
    """The commonest colours stay exact, so that a map matches its key."""
    packed = np.asarray(image.convert("RGBX")).view(np.uint32)[..., 0]
    found, counts = np.unique(packed, return_counts=True)
    colours = found.view(np.uint8).reshape(-1, 4)[:, :3]
    palette = colours[np.argsort(-counts)[:256]]
    rgb = palette.astype(np.float32)
    nearest = ((rgb**2).sum(axis=1) - 2 * colours.astype(np.float32) @ rgb.T).argmin(axis=1)
    indexed = Image.fromarray(nearest.astype(np.uint8)[np.searchsorted(found, packed)])
    indexed.putpalette(palette.tobytes())
    return indexed


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "\ufffd" for letter in text)

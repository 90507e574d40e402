"""A figure laid out in inches from its top left corner, and the style of its text."""

import threading
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rulact.files.atomic import FileName, atomic_write, file_format

FORMATS = ("png", "svg", "pdf")
FONT = "DejaVu Sans"  # ships with Matplotlib, so the layout holds everywhere
INK, MUTED, RULE, AMBER, BLUE = "#1b1f27", "#5b6472", "#d5d9e0", "#a35400", "#0b62b8"
FOUND_COLOR, TRUE_COLOR = "#c2306b", "#0b9c8a"  # of paths on a white ground

# Matplotlib's caches are shared between figures, and sinks draw from their own threads.
drawing = threading.Lock()


def text_style(size: float, color: str = INK, **more: Any) -> dict[str, Any]:
    """Text is drawn as it is spelt: a $ in a file's name starts no formula."""
    return {
        "size": size,
        "color": color,
        "family": FONT,
        "parse_math": False,
        "usetex": False,
    } | more


def style_chart(panel: Axes, x_label: str, y_label: str) -> None:
    panel.set_xlabel(x_label, **text_style(10))
    panel.set_ylabel(y_label, **text_style(10))
    panel.grid(True, color=RULE, linewidth=0.6)
    panel.set_axisbelow(True)
    panel.spines[:].set_color(RULE)
    panel.tick_params(which="both", color=RULE, labelcolor=MUTED, labelsize=9)


def one_line(text: str, length: int) -> str:
    """At most `length` characters, all of which the font has."""
    font = font_manager.get_font(font_manager.findfont(FONT))
    text = " ".join(str(text).split())
    if len(text) > length:
        text = text[: length - 1].rstrip(" ,:;") + "…"
    return "".join(c if c.isprintable() and font.get_char_index(ord(c)) else "?" for c in text)


class Page:
    def __init__(self, width_in: float, height_in: float, dpi: float) -> None:
        self.width_in, self.height_in, self.dpi = width_in, height_in, dpi
        self.figure = Figure((width_in, height_in), dpi, facecolor="white", layout="none")
        self._canvas = FigureCanvasAgg(self.figure)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        x, y = self.place(left, top + height)
        return self.figure.add_axes((x, y, width / self.width_in, height / self.height_in))

    def place(self, left: float, top: float) -> tuple[float, float]:
        return left / self.width_in, 1 - top / self.height_in

    def text(
        self, left: float, top: float, text: str, size: float, color: str = INK, **more: Any
    ) -> None:
        self.figure.text(
            *self.place(left, top), text, **text_style(size, color, va="center") | more
        )

    def legend(self, handles: list[Any], style: dict[str, Any], **more: Any) -> None:
        for text in self.figure.legend(handles=handles, **more).get_texts():
            text.set(**style)

    def save(self, path: FileName) -> None:
        ending = file_format(path, FORMATS)
        with atomic_write(path) as file:
            if ending == "png":  # savefig would keep an alpha channel, which only adds size
                self._canvas.draw()
                picture = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
                picture.save(file, "PNG", dpi=(self.dpi, self.dpi))
            else:
                self.figure.savefig(file, format=ending, dpi=self.dpi, facecolor="white")

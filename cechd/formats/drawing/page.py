"""A page of panels under a title and over a legend. Lengths are in inches."""

import re
import warnings
from itertools import product
from typing import Any, BinaryIO, Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from cechd.formats.drawing import palette
from cechd.formats.drawing.paint import Legend

ImageFormat = Literal["png", "svg"]

MOST_CLOSE_UPS = 5

_WIDTH = 12.0
_TALLEST = 7.8
_LEFT = 0.85
"""Room for the labels of the grid, as `_FOOTING` is."""
_RIGHT = 0.35
_GAP = 0.22
_HEADING = 0.36
_FOOTING = 0.28
_HEAD = 0.82
_LEGEND = 0.5
_EXACT_COLOURS = 80


class PageLayout:
    def __init__(self, width: float, height: float) -> None:
        """`height` is that of the panels alone."""
        self.width = width
        self.legend: Legend = {}
        self._legend_room = _LEGEND
        self._top = height + self._legend_room
        self.figure = Figure((width, self._top + _HEAD), facecolor=palette.PAPER)

    def panel(self, left: float, down: float, width: float, height: float) -> Axes:
        page_width, page_height = self.figure.get_size_inches()
        bottom = self._top - down - _HEADING - height
        box = (
            (_LEFT + left) / page_width,
            bottom / page_height,
            width / page_width,
            height / page_height,
        )
        return self.figure.add_axes(box)

    def head(self, title: str, subtitle: str) -> None:
        place: dict[str, Any] = {"transform": self.figure.dpi_scale_trans, "parse_math": False}
        self.figure.text(
            _LEFT, self._top + 0.37, title, size=15, weight="bold", color=palette.INK, **place
        )
        self.figure.text(
            _LEFT, self._top + 0.11, subtitle, size=9.5, color=palette.FAINT_INK, **place
        )

    def save(self, file: BinaryIO, form: ImageFormat, pixels: int) -> None:
        names = sorted(self.legend, key=_legend_order)
        fits = sum(0.4 + 0.068 * len(name) for name in names) < self.width - _LEFT
        if names:
            self.figure.legend(
                [self.legend[name] for name in names],
                names,
                loc="upper left",
                bbox_to_anchor=(_LEFT, self._legend_room),
                bbox_transform=self.figure.dpi_scale_trans,
                ncols=len(names) if fits else (len(names) + 1) // 2,
                frameon=False,
                fontsize=8.5,
                labelcolor=palette.INK,
                handlelength=1.1,
                handleheight=1.1,
                handletextpad=0.5,
                columnspacing=1.5,
                labelspacing=0.25,
                borderpad=0,
                borderaxespad=0.2,
            )
        # With no date and a fixed salt, the same network gives the same bytes.
        with warnings.catch_warnings(), rc_context({"svg.hashsalt": "cechd"}):
            warnings.filterwarnings("ignore", "Glyph .* missing")
            dpi = pixels / self.width
            if form == "svg":
                self.figure.savefig(file, format="svg", dpi=dpi, metadata={"Date": None})
                return
            self.figure.set_dpi(dpi)
            drawn, size = FigureCanvasAgg(self.figure).print_to_buffer()  # type: ignore[no-untyped-call]
        rgba = np.frombuffer(drawn, np.uint8).reshape(size[1], size[0], 4)
        _to_palette(rgba).save(file, "png", optimize=True)


def lay_out(
    panels: int, aspect: float, close_ups: int
) -> tuple[PageLayout, list[Axes], list[Axes]]:
    """A page with this many panels of one shape, and with squares for up to so many close-ups."""
    columns = 1 if panels == 1 or (panels == 2 and aspect > 1.7) else 2
    rows = panels // columns
    beside = close_ups > 0 and columns * aspect < 1.4
    room = _WIDTH - _LEFT - _RIGHT - (2.4 if beside else 0)
    width = min((room + _GAP) / columns - _GAP, _TALLEST * aspect)
    height = width / aspect
    across, down = columns * (width + _GAP) - _GAP, rows * (_HEADING + height) + _FOOTING
    if beside:
        side = (down - _FOOTING) / 3 - _HEADING
        corners = [(across + _GAP, n * (_HEADING + side)) for n in range(min(close_ups, 3))]
        across += _GAP + side
    else:
        side = (across + _GAP) / MOST_CLOSE_UPS - _GAP
        corners = [(n * (side + _GAP), down) for n in range(close_ups)]
        down += (_HEADING + side + 0.15) * bool(corners)
    page = PageLayout(max(_LEFT + across + _RIGHT, 8), down)
    main = []
    for row, column in product(range(rows), range(columns)):
        axes = page.panel(column * (width + _GAP), row * (_HEADING + height), width, height)
        axes.tick_params(labelleft=column == 0, labelbottom=row == rows - 1)
        main.append(axes)
    return page, main, [page.panel(*corner, side, side) for corner in corners]


def _to_palette(pixels: NDArray[np.uint8]) -> Image.Image:
    """256 colours are enough for these few hues, and make the file a third of the size."""
    codes, where, counts = np.unique(pixels.view("u4"), return_inverse=True, return_counts=True)
    colours = codes.view("u1").reshape(-1, 4)[:, :3]
    # The colours of large areas stay exact, and the rest are spread over the blends at their edges.
    common = colours[np.argsort(-counts, kind="stable")[:_EXACT_COLOURS]]
    spread = Image.fromarray(colours[None]).quantize(256 - len(common), Image.Quantize.MAXCOVERAGE)
    table = np.vstack([common, np.reshape(spread.getpalette() or [], (-1, 3))])
    nearest = KDTree(table).query(colours)[1].astype("u1")
    image = Image.fromarray(nearest[where].reshape(pixels.shape[:2]))
    image.putpalette(table.astype("u1").tobytes())
    return image


def _legend_order(name: str) -> int:
    """Dimensions come last, in rising order."""
    number = re.search(r"\d+", name)
    return int(number[0]) if number else 0


def caption(axes: Axes, name: str, detail: str = "", size: float = 10.5) -> None:
    """Heads a panel with its name in bold, and any detail after it."""
    place: dict[str, Any] = {
        "textcoords": "offset points",
        "parse_math": False,
        "annotation_clip": False,
    }
    text = axes.annotate(
        name,
        (0, 1),
        (0, 6),
        "axes fraction",
        size=size,
        weight="bold",
        color=palette.INK,
        va="bottom",
        **place,
    )
    axes.annotate(
        detail, (1, 0), (8, 0), text, size=size - 2, color=palette.FAINT_INK, va="bottom", **place
    )

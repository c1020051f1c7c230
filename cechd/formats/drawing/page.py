"""A page of panels under a title and over a legend. Lengths are in inches."""

import math
import re
import warnings
from collections.abc import Sequence
from itertools import product
from textwrap import TextWrapper
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from cechd import text
from cechd.formats.drawing import palette
from cechd.formats.drawing.panel import BADGE, MISSING_GLYPH, Legend, text_width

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
_LINE = 0.24
_LETTER = 0.075
"""The width of an average letter in a note."""
_LEGEND_SIZE = 8.5
"""In points."""
_LEGEND_ROW = 0.19
_MARGIN = 0.25
_EXACT_COLOURS = 80
_LEGEND_GROUPS = [
    "^(lost|outage)",
    "^(covered|never|hole|other)",
    "^place",
    "^(failed )?mast",
    "sector|^disk",
    "plan|woken",
    "^(centre|dim)",
]


class Note(NamedTuple):
    """A line under the title."""

    words: str
    label: str = ""
    """Of the outage that it describes."""
    alarm: bool = False


class PageLayout:
    """The page grows to hold its notes and its legend. The panels keep their size."""

    def __init__(self, width: float, height: float) -> None:
        """`height` is that of the panels alone."""
        self.width = width
        self.legend: Legend = {}
        self._height = height
        self._head = _HEAD
        self._panels: dict[Axes, tuple[float, float, float, float]] = {}
        self.figure = Figure((width, height + _HEAD), facecolor=palette.PAPER)

    def panel(self, left: float, down: float, width: float, height: float) -> Axes:
        axes = self.figure.add_axes((0, 0, 1, 1))
        self._panels[axes] = left, down, width, height
        self._place(axes)
        return axes

    def head(self, title: str, subtitle: str, notes: Sequence[Note] = ()) -> None:
        self._write(0, 0.45, title, size=15, weight="bold", color=palette.INK)
        self._write(0, 0.71, subtitle, size=9.5, color=palette.FAINT_INK)
        self._head = _HEAD + 0.06 * bool(notes)
        indent = max((0.19 + 0.08 * len(note.label) for note in notes if note.label), default=0)
        for words, label, alarm in notes:
            left = indent if label else 0
            if label:
                self._write(0.04, self._head + 0.14, label, size=8.5, weight="bold", **BADGE)
            letters = int((self.width - _LEFT - _RIGHT - left) / _LETTER)
            wrapper = TextWrapper(letters, max_lines=3, placeholder=" …", break_on_hyphens=False)
            for line in wrapper.wrap(text.safe(words)):
                colour = palette.OUTAGE if alarm else palette.INK
                self._write(left, self._head + 0.15, line, size=10, color=colour)
                self._head += _LINE

    def save(self, file: BinaryIO, form: ImageFormat, pixels: int) -> None:
        foot = self._add_legend()
        self.figure.set_size_inches(self.width, self._head + self._height + foot)
        for axes in self._panels:
            self._place(axes)
        # With no date and a fixed salt, the same network gives the same bytes.
        with warnings.catch_warnings(), rc_context({"svg.hashsalt": "cechd"}):
            warnings.filterwarnings("ignore", MISSING_GLYPH)
            dpi = pixels / self.width
            if form == "svg":
                self.figure.savefig(file, format="svg", dpi=dpi, metadata={"Date": None})
                return
            self.figure.set_dpi(dpi)
            drawn, size = FigureCanvasAgg(self.figure).print_to_buffer()  # type: ignore[no-untyped-call]
        rgba = np.frombuffer(drawn, np.uint8).reshape(size[1], size[0], 4)
        _to_palette(rgba).save(file, "png", optimize=True)

    def _place(self, axes: Axes) -> None:
        left, down, width, height = self._panels[axes]
        across, up = self.figure.get_size_inches()
        bottom = up - self._head - down - _HEADING - height
        axes.set_position(((_LEFT + left) / across, bottom / up, width / across, height / up))

    def _write(self, left: float, down: float, words: str, **style: Any) -> None:
        shift = ScaledTranslation(_LEFT + left, -down, self.figure.dpi_scale_trans)
        place = self.figure.transFigure + shift
        self.figure.text(0, 1, words, transform=place, parse_math=False, **style)

    def _add_legend(self) -> float:
        """Uses as few rows as will fit, and returns the height that they need."""
        names = sorted(self.legend, key=_legend_order)
        if not names:
            return _MARGIN
        widths = [text_width(name, _LEGEND_SIZE) / 72 for name in names]
        for rows in range(1, len(names) + 1):
            columns = np.array_split(widths, math.ceil(len(names) / rows))
            if sum(0.37 + column.max() for column in columns) < self.width - _LEFT:
                break
        room = _MARGIN + _LEGEND_ROW * rows
        self.figure.legend(
            [self.legend[name] for name in names],
            names,
            loc="upper left",
            bbox_to_anchor=(_LEFT, room),
            bbox_transform=self.figure.dpi_scale_trans,
            ncols=len(columns),
            frameon=False,
            fontsize=_LEGEND_SIZE,
            labelcolor=palette.INK,
            handlelength=1.1,
            handleheight=1.1,
            handletextpad=0.5,
            columnspacing=1.5,
            labelspacing=0.4,
            borderpad=0,
            borderaxespad=0.2,
        )
        return room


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


def _legend_order(name: str) -> tuple[int, int]:
    """Like marks stay together, and dimensions rise."""
    group = next((n for n, words in enumerate(_LEGEND_GROUPS) if re.search(words, name)), 0)
    number = re.search(r"\d+", name)
    return group, int(number[0]) if number else 0


def caption(axes: Axes, name: str, detail: str = "", size: float = 10.5) -> None:
    """Heads a panel with its name in bold, and any detail after it."""
    place: dict[str, Any] = {
        "textcoords": "offset points",
        "parse_math": False,
        "annotation_clip": False,
    }
    heading = axes.annotate(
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
        detail,
        (1, 0),
        (8, 0),
        heading,
        size=size - 2,
        color=palette.FAINT_INK,
        va="bottom",
        **place,
    )

"""Draws a sleep schedule: the power, the traffic and the switches through the day."""

import math
from pathlib import Path

import msgspec
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from msgspec import Struct
from numpy.typing import ArrayLike

from cechd import text
from cechd.formats.drawing import palette
from cechd.formats.drawing.page import Note, PageLayout
from cechd.formats.reading.tables.decoding import decode

_WIDTH, _PANEL_WIDTH = 12.0, 10.8
_HEIGHTS = 2.3, 1.3, 1.3, 1.1
_HEADING = 0.4
_LABEL_LETTERS = 130
"""How many letters fit along the time axis."""


class _Switch(Struct):
    type: str


class _DrawnPeriod(Struct):
    time: str
    hours: float
    active: int
    power: float
    lower_bound: float
    traffic: float
    moved: float
    busiest_load: float
    events: list[_Switch]


class Day(Struct):
    """What the picture needs of the JSON that `plan sleep --load` prints."""

    periods: list[_DrawnPeriod]
    cells: int
    full_power: float
    power_unit: str
    saved_kwh: float | None
    saved_share: float
    switches: int
    max_load: float
    sleep_share: float
    service: str | None = None
    stale: bool = False


def read_day(path: Path) -> Day | None:
    """None unless the file is a schedule of several periods. Any other plan is drawn as a map."""
    # A pipe can be read only once, and the map may need it.
    if not path.is_file():
        return None
    try:
        day = msgspec.json.decode(decode(path.read_bytes(), None)[0], type=Day)
    except (OSError, msgspec.DecodeError):
        return None
    return day if len(day.periods) > 1 else None


def draw_day(day: Day, title: str | None = None) -> PageLayout:
    page = PageLayout(_WIDTH, sum(_HEIGHTS) + _HEADING * len(_HEIGHTS) + 0.25)
    tops = np.cumsum([0, *_HEIGHTS[:-1]]) + _HEADING * np.arange(len(_HEIGHTS))
    panels = [
        page.panel(0, top, _PANEL_WIDTH, height) for top, height in zip(tops, _HEIGHTS, strict=True)
    ]
    periods = day.periods
    edges = np.cumsum([0, *(period.hours for period in periods)])

    def steps(axes: Axes, name: str, values: ArrayLike, colour: str, fill: bool = True) -> None:
        line = {"linewidth": 0} if fill else {"linestyle": "--", "baseline": None}
        drawn = axes.stairs(values, edges, color=colour, fill=fill, **line)
        if name:
            page.legend[name] = drawn

    power, active, traffic, switches = panels
    unit, scale = ("kW", 1e-3) if day.power_unit == "W" else ("each cell counts as 1", 1.0)
    steps(power, "power saved", [scale * day.full_power] * len(periods), palette.GAINED)
    steps(power, "power drawn", [scale * p.power for p in periods], palette.DIMENSIONS[2])
    steps(power, "proven lower bound", [scale * p.lower_bound for p in periods], palette.INK, False)
    steps(active, "", [p.active for p in periods], palette.DIMENSIONS[2])
    steps(traffic, "traffic moved from sleepers", [p.traffic for p in periods], palette.HOLE)
    steps(traffic, "traffic kept", [p.traffic - p.moved for p in periods], palette.OTHER_HOLE)
    # The first period starts from the present state, and its switches would dwarf the others.
    for name, kind, sign, colour in (
        ("cells woken", "on", 1, palette.CHANGED),
        ("cells put to sleep", "off", -1, palette.SLEEP),
    ):
        counts = [sign * sum(event.type == kind for event in p.events) for p in periods[1:]]
        page.legend[name] = switches.bar(
            edges[1:-1], counts, 0.4 * np.diff(edges).min(), color=colour
        )[0]

    headings = (
        f"Power ({unit})",
        f"Cells on, of {day.cells:,}",
        "Traffic (load × capacity)",
        f"Switches, after {len(periods[0].events):,} at the start",
    )
    for axes, heading in zip(panels, headings, strict=True):
        _dress(axes, heading, day, edges.tolist(), whole=axes in (active, switches))
        axes.tick_params(labelbottom=axes is switches)
    whose = "" if day.service is None else f" for service {day.service}"
    page.head(text.safe(title or f"Sleep schedule{whose}"), _subtitle(day), _notes(day))
    return page


def _dress(axes: Axes, heading: str, day: Day, edges: list[float], whole: bool) -> None:
    axes.set_title(heading, loc="left", size=10, color=palette.INK, pad=5)
    labels = [text.safe(period.time)[:24] for period in day.periods]
    every = math.ceil(len(labels) * (max(map(len, labels)) + 3) / _LABEL_LETTERS)
    axes.set_xticks(edges[:-1:every], labels[::every], parse_math=False)
    axes.set_xlim(edges[0], edges[-1])
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=whole, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: text.figure(abs(value))))
    axes.tick_params(labelsize=8.5, color=palette.BORDER, labelcolor=palette.FAINT_INK)
    axes.grid(axis="y", color=palette.INK, alpha=0.08)
    axes.spines[:].set_color(palette.BORDER)


def _subtitle(day: Day) -> str:
    return (
        f"{text.count(len(day.periods), 'period')} · no cell raised above {day.max_load:.0%} · "
        f"a sleeping cell draws {day.sleep_share:.0%} of its power"
    )


def _notes(day: Day) -> list[Note]:
    saved = f"{day.saved_share:.1%} of the energy"
    if day.saved_kwh is not None:
        saved = f"{text.figure(day.saved_kwh)} kWh ({day.saved_share:.1%})"
    busiest = max(day.periods, key=lambda period: period.busiest_load)
    own = ", all of it its own traffic" if busiest.busiest_load > day.max_load else ""
    switches = text.count(day.switches, "switch", "switches")
    summary = (
        f"Saves {saved} against all cells on, with {switches}."
        f" The busiest cell has a load of {busiest.busiest_load:.0%} at {busiest.time}{own}."
    )
    stale = Note("The state was stale when this was planned.", alarm=True)
    return [Note(summary), *[stale] * day.stale]

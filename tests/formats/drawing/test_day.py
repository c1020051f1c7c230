"""The picture of a day, from the JSON that `plan sleep --load` prints."""

import io
from pathlib import Path

import pytest

from cechd.formats.drawing.day import draw_day, read_day

CELLS = "id,x,y,radius,power\nmacro,0,0,3,1000\nsmall,1,0,1,400\n"


def test_the_picture_shows_each_period_and_keeps_labels_as_text(cli):
    Path("cells.csv").write_text(CELLS)
    Path("day.csv").write_text("cell,night,$\\peak$,late\nmacro,0.1,0.6,0.1\nsmall,0.1,0.6,0.1\n")
    command = "plan", "sleep", "--cells", "cells.csv", "--load", "day.csv", "--json"
    Path("day.json").write_text(cli(*command).out)
    page = draw_day(read_day(Path("day.json")))
    page.save(io.BytesIO(), "png", 600)

    assert page.legend["power drawn"].get_data().values == pytest.approx([1, 1.4, 1])
    switches = page.figure.axes[-1]
    assert [bar.get_height() for bar in switches.patches] == [1, 0, 0, -1]
    assert [label.get_text() for label in switches.get_xticklabels()] == [
        "night",
        "$\\peak$",
        "late",
    ]
    assert any("Saves 0.8 kWh" in words.get_text() for words in page.figure.texts)

    Path("night.json").write_text(cli(*command, "--period", "night").out)
    assert read_day(Path("night.json")) is None
    assert read_day(Path("cells.csv")) is None

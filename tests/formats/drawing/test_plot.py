"""`cechd plot`, checked by the colours that end up in the picture."""

import json
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image, ImageColor

import cechd
from cechd.formats.drawing import palette, shading
from tests.formats.places import ring_around

SQUARE = "id,x,y,radius\na,0,0,0.6\nb,1,0,0.6\nc,1,1,0.6\nd,0,1,0.6\n"


def painted(path, colour):
    """The pixels of this colour in the left and in the right half, above the legend."""
    pixels = np.array(Image.open(path).convert("RGB"))
    exact = (pixels[: -pixels.shape[1] // 20] == ImageColor.getrgb(colour)).all(axis=2)
    return [int(half.sum()) for half in np.array_split(exact, 2, axis=1)]


def draw(cli, text, *arguments):
    Path("cells.csv").write_text(text)
    return cli("plot", "--cells", "cells.csv", "--width", 700, *arguments)


@pytest.mark.parametrize("seed", range(30))
def test_the_shapes_drawn_are_the_engines_simplices(seed):
    rng = np.random.default_rng(seed)
    # On a lattice, disks touch, coincide and nest.
    disks = (
        rng.integers([0, 0, 1], [9, 9, 4], (12, 3))
        if seed % 3
        else rng.uniform(1, [9, 9, 3], (12, 3))
    )
    disks = disks.astype(float).round(6)
    network = cechd.Network()
    network.apply(
        {"type": "on", "cell": f"{n:02}", "x": x, "y": y, "radius": r}
        for n, (x, y, r) in enumerate(disks)
    )
    edges = shading.shade(disks, disks[:, :2]).edges
    sets = [
        sorted(cells[row]) for cells, rows in shading.deepest_sets(disks, edges) for row in rows
    ]
    for dim in range(1, 7):
        drawn = {face for cells in sets for face in combinations(cells, dim + 1)}
        assert drawn == {tuple(sorted(map(int, simplex))) for simplex in network.simplices(dim)}


def test_a_hole_shows_in_both_panels_and_a_filled_one_in_neither(cli):
    draw(cli, SQUARE)
    assert Image.open("coverage.png").width == 700
    assert min(painted("coverage.png", palette.HOLE)) > 500
    draw(cli, SQUARE.replace("0.6", "0.75"))
    assert painted("coverage.png", palette.HOLE) == [0, 0]
    triangles, tetrahedra = (painted("coverage.png", c)[1] for c in palette.DIMENSIONS[:2])
    assert tetrahedra > 5000 > 10 * triangles


def test_a_plan_is_drawn_before_and_after(cli):
    plug = {"type": "on", "cell": "new", "x": 0.5, "y": 0.5, "radius": 0.3}
    Path("plan.json").write_text(json.dumps({"events": [plug], "step": 1}))
    draw(cli, SQUARE, "--plan", "plan.json", "--show", "cells")
    (hole, left_open), (_, gained) = (
        painted("coverage.png", c) for c in (palette.HOLE, palette.GAINED)
    )
    assert left_open == 0 and gained == pytest.approx(hole, rel=0.25) and hole > 500


@pytest.mark.parametrize(
    ("centre", "view"), [((0, 90), []), ((180, -17), ["--bbox", "179.5,-17.5,-179.5,-16.5"])]
)
def test_a_pole_and_the_antimeridian(cli, centre, view):
    rows = [f"{row.id},{row.lon},{row.lat},{row.radius}" for row in ring_around(*centre, 20_000)]
    draw(cli, "\n".join(["id,lon,lat,radius", *rows]), *view)
    assert min(painted("coverage.png", palette.HOLE)) > 1500


def test_a_layer_with_every_cell_off(cli):
    draw(cli, "id,x,y,radius,state\na,0,0,1,fault\nb,1,0,1,sleep\n", "-o", "off.svg")
    assert all(
        word in Path("off.svg").read_text() for word in ("mast asleep", "failed mast", "β₀ = 0")
    )


def test_names_are_text_and_the_same_network_gives_the_same_svg(cli):
    for name in ("one.svg", "two.svg"):
        draw(cli, SQUARE, "--layer", "$\\x$ --><b> 東", "-o", name)
    assert ElementTree.parse("one.svg").getroot().tag.endswith("svg")
    assert Path("one.svg").read_bytes() == Path("two.svg").read_bytes()


def test_a_complex_too_large_is_left_out_aloud(cli):
    crowd = "id,x,y,radius\n" + "".join(f"c{n},{n / 9000},0,1\n" for n in range(1800))
    assert "too large to draw" in draw(cli, crowd).err
    assert "--bbox" in cli.refusal("plot", "--cells", "cells.csv", "--show", "complex")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-o map.jpg", ".png or .svg"),
        ("--bbox 1,2,3", "four numbers"),
        ("--bbox 3,0,1,1", "encloses nothing"),
        ("--hole 9", "hole"),
        ("--outage A", "has lost no ground"),
        ("--outage A --hole 1", "give only one"),
        ("--service lte=nr-*", "has no cells"),
        ("--plan other.json", "names no cell"),
    ],
)
def test_refusals(cli, arguments, message):
    Path("cells.csv").write_text(SQUARE)
    Path("other.json").write_text('{"events": [{"type": "off", "cell": "z"}]}')
    assert message in cli.refusal("plot", "--cells", "cells.csv", *arguments.split())
    assert not Path("coverage.png").exists()


def test_a_plan_of_several_periods_is_drawn_as_a_day_with_no_network(cli):
    Path("cells.csv").write_text("id,x,y,radius\na,0,0,1\nb,0,0,1\n")
    Path("load.csv").write_text("cell,03:00,19:00\na,0.1,0.6\nb,0.1,0.6\n")
    command = "plan", "sleep", "--cells", "cells.csv", "--load", "load.csv", "--json"
    Path("day.json").write_text(cli(*command).out)
    cli("plot", "--plan", "day.json", "-o", "day.svg")
    assert all(
        word in Path("day.svg").read_text() for word in ("2 periods", "19:00", "power saved")
    )
    Path("night.json").write_text(cli(*command, "--period", "03:00").out)
    cli("plot", "--plan", "night.json", "--cells", "cells.csv", "-o", "night.svg")
    assert "After" in Path("night.svg").read_text()

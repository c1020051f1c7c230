"""Outages, places and sectors in `cechd plot`, checked by colours at known points and by text."""

import json
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image

import cechd
from cechd.formats.drawing import palette
from cechd.formats.drawing.framing import Framing
from cechd.formats.drawing.page import PageLayout
from cechd.formats.drawing.picture import Picture
from cechd.formats.writing.domain_view import DomainView
from tests.formats.outage_files import outage_options


def colours_at(domain, *points):
    """The colours of a few pixels around each point, in the first panel."""
    page = Picture(domain, Framing(), "cells").draw("", "")
    with Path("out.png").open("wb") as file:
        page.save(file, "png", 1200)
    pixels = np.array(Image.open("out.png").convert("RGB"))[::-1] / 255
    spots = page.figure.axes[0].transData.transform(points).astype(int)
    return [set(map(to_hex, pixels[y - 3 : y + 3, x - 3 : x + 3].reshape(-1, 3))) for x, y in spots]


def words(cli, *arguments):
    """Every piece of text in the picture."""
    with patch.object(PageLayout, "save", autospec=True, side_effect=PageLayout.save) as save:
        cli("plot", *arguments, "--width", 400)
    return [each.get_text() for each in save.call_args.args[0].figure.findobj(Text)]


@pytest.mark.parametrize(("name", "kind"), [("all", "service"), ("low", "layer")])
def test_lost_ground_is_unlike_ground_that_was_never_covered(cli, name, kind):
    outage_options()
    network = cechd.Network.from_file("cells.csv", max_dim=0)
    # At the edge, lost ground is no hole.
    network.apply([{"type": "off", "cell": f"{band}-0-0"} for band in ("low", "high")])
    network.set_service("all")
    points = (3.85, 1.15), (-0.35, -0.35), (0.85, 1.15), (6.7, 2.7)
    lost, edge, hole, outside = colours_at(DomainView(network, name, kind), *points)
    assert palette.LOST in lost & edge and palette.MUTED_HOLE not in lost
    assert (hole, outside) == ({palette.MUTED_HOLE}, {palette.GROUND})


def test_a_sector_shows_its_true_disk_and_its_direction(cli):
    network = cechd.Network(max_dim=0)
    network.apply({"type": "on", "cell": "a", "x": 0, "y": 0, "radius": 10, "azimuth": 45})
    near = 0.13 * np.array([(1, 1), (1, -1), (-1, 1)])
    ahead, right, left, tip, behind = colours_at(
        DomainView(network, "default"), *near, (6.8, 6.8), (-1.2, -1.2)
    )
    assert palette.MAST in ahead - right - left
    assert behind == {palette.GROUND} and palette.GROUND not in tip


@pytest.mark.parametrize("centre", [(179.99, -17), (0, 90)])
def test_lost_ground_is_not_cut_at_the_antimeridian(centre):
    network = cechd.Network(max_dim=0)
    cell = {"cell": "a", "lon": centre[0], "lat": centre[1], "radius": 3000}
    network.apply([{"type": "on", **cell}, {"type": "off", "cell": "a"}])
    [outage] = Picture(DomainView(network, "default"), Framing()).grounds[0].outages
    [[rim]] = outage.outlines
    assert np.hypot(*(rim - rim.mean(axis=0)).T) == pytest.approx(3000, rel=0.02)


def test_a_services_picture_says_who_lost_service_and_names_every_mark(cli):
    shown = words(cli, *outage_options())
    assert {
        "Service all",
        "120 people and 1 place without service near Mill, area 0.2904, 2 cells down",
        "Layers with failed cells: high (2 of 20), low (1 of 20).",
        *("A", "Outage A", "Clinic", "School", "m41", "m62"),
        *("lost ground", "never covered", "hole (never covered), with its id"),
        *("place served", "place without service", "place never covered"),
        *("mast", "failed mast", "mast with some cells failed", "disk of a failed cell"),
    } <= set(shown)
    assert not {"mast asleep", "failed sector", "Čech complex"} & set(shown)


def test_a_lost_place_is_named_even_among_failed_masts(cli):
    cli("simulate", "--save", "town")
    options = "--cells", "town/storm.csv", "--places", "town/places.csv", "--show", "cells"
    assert "General Hospital" in words(cli, *options, "--bbox", "1.3,46.9,1.7,47.1")


def test_a_layers_picture_has_its_outages_and_the_faults_of_all_layers(cli):
    shown = words(cli, *outage_options()[:2])
    assert {"A", "B", "lost ground", "Čech complex", "Layer high"} <= set(shown)
    assert "area 0.7854 without this layer near m62, 1 cell down" in shown
    assert "Layers with failed cells: high (2 of 20), low (1 of 20)." in shown
    assert "choose from A, B" in cli.refusal("plot", "--cells", "cells.csv", "--outage", "C")


def test_of_several_services_the_one_that_lost_most_is_drawn(cli):
    services = "--service", "wide=low", "--service", "fast=high"
    assert "Service fast" in words(cli, *outage_options()[:2], *services)


def test_a_plan_for_a_service_is_drawn_before_and_after(cli):
    Path("plan.json").write_text(json.dumps({"events": [{"type": "on", "cell": "low-4-1"}]}))
    shown = words(cli, *outage_options(), "--plan", "plan.json")
    assert {"Before", "After", "gained by the plan", "After the plan: no outage."} <= set(shown)


def test_a_places_name_stays_text(cli):
    options = outage_options()
    Path("places.csv").write_text("name,x,y\n$\\x$ 東,4.1,1\n")
    assert "$\\x$ 東" in words(cli, *options)

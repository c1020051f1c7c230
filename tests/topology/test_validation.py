"""The validators pass a sound engine and name each kind of damage, and the kernels' guards hold."""

import random

import numpy as np
import pytest

from cechd.geometry.projection import PlanarProjection
from cechd.topology.complex.cech import CechComplex
from cechd.topology.holes.coverage import Coverage
from cechd.topology.triangulation import mesh as layout
from tests.support.engine import network_of, off


@pytest.fixture
def layer():
    rng = random.Random(1)
    disks = [(rng.uniform(0, 9), rng.uniform(0, 9), rng.uniform(0.2, 1)) for _ in range(120)]
    network = network_of(disks)
    network.apply([off("c1"), off("c2")])
    assert network.holes()
    found = network._layers["default"]
    found.coverage.validate()
    found.complex.validate()
    return found


def inner_triangle(mesh, flag=0):
    triangles = mesh.triangles[: mesh.totals["triangles"][0]]
    wanted = (triangles["flags"] & (layout.IN_USE | layout.OPEN)) == layout.IN_USE | flag
    wanted &= triangles["corner"].min(axis=1) >= layout.FRAME_CORNERS
    return triangles[np.flatnonzero(wanted & ((triangles["region"] != 0) | (not flag)))[0]]


def shrink_a_disk(mesh):
    mesh.vertices["r"][inner_triangle(mesh)["corner"][0]] = 1


def break_a_twin(mesh):
    twins = inner_triangle(mesh)["twin"]
    twins[0] = twins[1]


def clear_an_alpha_edge(mesh):
    inner_triangle(mesh)["flags"] ^= layout.ALPHA_EDGE


def relabel_a_triangle(mesh):
    inner_triangle(mesh, layout.OPEN)["region"] = layout.OUTSIDE


def lose_a_hidden_disk(mesh):
    hidden = np.flatnonzero(mesh.vertices["status"] == layout.HIDDEN)[0]
    mesh.vertices["x"][hidden] += 10**8


def miscount(mesh):
    mesh.totals["euler"] += 2


def change_an_area(mesh):
    mesh.regions["area"][inner_triangle(mesh, layout.OPEN)["region"], 2] += 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (shrink_a_disk, "not regular|open or closed|alpha complex"),
        (break_a_twin, "twins"),
        (clear_an_alpha_edge, "alpha complex"),
        (relabel_a_triangle, "labels|size|heap"),
        (lose_a_hidden_disk, "`place`"),
        (miscount, "Euler"),
        (change_an_area, "area"),
    ],
)
def test_damage_to_the_triangulation_is_named(layer, damage, message):
    damage(layer.coverage._mesh)
    with pytest.raises(AssertionError, match=message):
        layer.coverage.validate()


@pytest.mark.parametrize(
    ("field", "change", "message"),
    [
        ("x", 10**7, "wrong place"),
        ("r", -150_000, "no point in common"),
        ("r", 150_000, "edge|place"),
    ],
)
def test_damage_to_the_complex_is_named(layer, field, change, message):
    grid = layer.complex._grid
    grid.disks[field][grid.entries[grid.entries >= 0]] += change
    with pytest.raises(AssertionError, match=message):
        layer.complex.validate()


def test_a_wrong_count_of_simplices_is_named(layer):
    layer.complex._walk.frames["held"][2] -= 1
    with pytest.raises(AssertionError, match="counted"):
        layer.complex.validate()


def test_kernels_refuse_to_write_past_their_arrays():
    edits = np.array([[slot, slot, slot**2, 1, 0] for slot in range(9)])
    names = np.empty(9, object)
    with pytest.raises(AssertionError, match=r"engine bug: .* capacity"):
        CechComplex(2, 100, capacity=8).update(edits)
    with pytest.raises(AssertionError, match=r"engine bug: .* capacity"):
        Coverage(PlanarProjection(), 8).update(edits, names, int)
    cramped = Coverage(PlanarProjection(), 9)
    cramped._mesh = cramped._mesh._replace(lists=cramped._mesh.lists[:, :4].copy())
    with pytest.raises(AssertionError, match=r"engine bug: .* is full"):
        cramped.update(edits, names, int)

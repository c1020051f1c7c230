"""A small planar network with an outage, and with ground that it never covered."""

from pathlib import Path

CELLS = "id,layer,x,y,radius,state,site\n" + "".join(
    f"{band}-{x}-{y},{band},{x},{y},{radius},{'fault' if failed else 'on'},m{x}{y}\n"
    for x in range(7)
    for y in range(3)
    for band, radius, failed in [
        ("low", 0.75, (x, y) == (4, 1)),
        ("high", 0.5, (x, y) in [(4, 1), (6, 2)]),
    ]
    if (x, y) != (1, 1)
)
"""A grid. There is no mast at 1, 1. The one at 4, 1 has failed, and at 6, 2 only the high band."""
LOST_AREA = 0.2904
PEOPLE = "x,y,people,name\n4,1,120,Mill\n0,0,50,Quay\n1,1,7,Moor\n"
PLACES = "name,x,y\nClinic,4.1,1\nSchool,6,0\nHut,1,1.1\n"


def outage_options():
    """Writes the files to the current folder."""
    for name, content in {"cells": CELLS, "people": PEOPLE, "places": PLACES}.items():
        Path(f"{name}.csv").write_text(content)
    return ["--cells", "cells.csv", "--population", "people.csv", "--places", "places.csv"]

"""Geographic layouts that the tests of exports and of pictures share."""

from pyproj import Geod

from cechd.model.inventory import Row

EARTH = Geod(ellps="WGS84")


def ring_around(lon, lat, distance, count=9):
    """Cells that enclose a point, and one more as an island off to its side."""
    spots = [EARTH.fwd(lon, lat, 360 * n / count + 7, distance)[:2] for n in range(count)]
    rows = [Row(str(n), 0.45 * distance, lon=x, lat=y) for n, (x, y) in enumerate(spots)]
    x, y, _ = EARTH.fwd(lon, lat, 0, distance / 4)
    return [*rows, Row("island", distance / 10, lon=x, lat=y)]

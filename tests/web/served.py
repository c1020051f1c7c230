"""A real daemon with `--http`, and a plain client for it."""

import gzip
import http.client
import json
import struct
from typing import NamedTuple
from urllib.parse import urlencode

import numpy as np

from tests.support.daemon import PATIENCE, Daemon, free_port, wait_until


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()


def fetch(port, path, headers=None, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        connection.request(method, path, headers=headers or {})
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()


class Served(Daemon):
    def __init__(self, folder, *flags, **options):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        super().__init__(folder, "--http", f"127.0.0.1:{self.port}", *flags, **options)

    def get(self, path, headers=None, method="GET"):
        return fetch(self.port, path, headers, method)

    def api(self, route, **query):
        return json.loads(self._answered(route, query).body)

    def scene(self, layer, x, y, scale, width=1000, height=800, route="scene", **options):
        """The fields and arrays of a whole scene, and its size on the wire."""
        view = {"layer": layer, "x": x, "y": y, "scale": scale, "width": width, "height": height}
        view = {name: value for name, value in view.items() if value is not None}
        while True:
            wire = self._answered(route, view | options).body
            frame = gzip.decompress(wire)
            (size,) = struct.unpack_from("<I", frame)
            header = json.loads(frame[4 : 4 + size])
            arrays = {
                name: np.frombuffer(frame, kind, count, 4 + size + offset)
                for name, (kind, offset, count) in header["arrays"].items()
            }
            if not header["fields"].get("partial"):
                return header["fields"] | arrays | {"bytes": len(wire)}

    def layer(self, name, **cells):
        """The map's account of a layer, once it has the given numbers of cells by state."""

        def caught_up():
            layer = self.api("pulse", layer=name)["layer"]
            fits = layer and layer["name"] == name and cells.items() <= layer["cells"].items()
            return layer if fits else None

        return wait_until(caught_up)

    def _answered(self, route, query):
        def ready():
            answer = self.get(f"/api/{route}?{urlencode(query)}")
            return None if answer.status == 503 else answer

        answer = wait_until(ready)
        assert answer.status == 200, answer.text
        return answer


def lattice(layer, columns, rows):
    """Cells LAYER/X,Y on a unit lattice with no hole. Any inner one that fails leaves a hole."""
    return [
        {"type": "on", "cell": f"{layer}/{x},{y}", "layer": layer, "x": x, "y": y, "radius": 0.75}
        for x in range(columns)
        for y in range(rows)
    ]


def off(cell, reason="fault"):
    return {"type": "off", "cell": cell, "reason": reason}

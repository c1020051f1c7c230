"""Using the page as a person does, and reading what its map shows."""

import colorsys
from urllib.parse import parse_qs, urlencode, urlsplit

from playwright.sync_api import expect

PIXEL = """([x, y]) => {
  const canvas = document.getElementById("map");
  const at = [canvas.width / 2 + x, canvas.height / 2 - y];
  return [...canvas.getContext("2d").getImageData(...at, 1, 1).data];
}"""
_HUES = {355: "lost", 36: "hole", 155: "green", 208: "covered"}


def visit(page, daemon, name, view=None, kind="layer"):
    fields = {kind: name} | ({"view": ",".join(map(str, view))} if view else {})
    page.goto(f"{daemon.url}#{urlencode(fields)}")
    expect(page.locator("#domain-name")).to_have_text(name)
    expect(page.locator("#layer")).to_have_value(name if kind == "layer" else f"service:{name}")
    expect(page.locator("#scale-length")).not_to_be_empty()


def ground(page, right=0, up=0):
    """What the map shows at so many pixels from its middle, by the hue there."""
    *channels, alpha = page.evaluate(PIXEL, [right, up])
    hue = 360 * colorsys.rgb_to_hsv(*channels)[0]
    nearest = min(_HUES, key=lambda known: abs((hue - known + 180) % 360 - 180))
    return _HUES[nearest] if alpha > 45 else "outside"


def click(page, right=0, up=0):
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 - up)


def address(page):
    return parse_qs(urlsplit(page.evaluate("location.href")).fragment)


def view(page):
    """The x, y and scale that the address holds."""
    held = address(page).get("view")
    return held and [float(value) for value in held[0].split(",")]


def centre(page):
    """The middle of a planar map."""
    return [float(value or "nan") for value in page.locator("#position").inner_text().split(",")]

"""The page writes numbers as the rest of cechd does."""

import random

from cechd import text

EDGES = [0, 0.4, 0.5, 1, 1.5, 2.5, 2.675, 0.125, 999.5, 9999.5, 1e4, 1e-4, 9e-5, 1e-12, 1e-13, 1e18]
SEEDED = random.Random(1)
VALUES = [*EDGES, 59, 60, 3600, 86_400, *(10 ** SEEDED.uniform(-14, 15) for _ in range(500))]
CALLS = [
    (text.count, "count", ["cell"]),
    (text.people, "people", []),
    (text.figure, "figure", []),
    (text.duration, "duration", []),
    *((text.area, "area", [geographic]) for geographic in (True, False)),
    *((text.named_area, "namedArea", [geographic]) for geographic in (True, False)),
]
IN_THE_PAGE = """async ([name, values, rest]) => {
  const format = await import("./static/format.js");
  return values.map((value) => format[name](value, ...rest));
}"""


def test_each_format_gives_the_same_text_in_the_page_and_in_python(page, daemon):
    page.goto(daemon.url)
    for function, name, rest in CALLS:
        values = [value for value in VALUES if name != "duration" or value < 1e12]
        written = page.evaluate(IN_THE_PAGE, [name, values, rest])
        assert written == [function(value, *rest) for value in values], name

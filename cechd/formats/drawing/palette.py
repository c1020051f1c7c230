"""The colours of a picture. Holes are orange on blue, which survives colour blindness."""

PAPER = "#ffffff"
GROUND = "#f8fafc"
GRID = "#e2e8f0"
BORDER = "#cbd5e1"
INK = "#0f172a"
FAINT_INK = "#64748b"

COVER = "#d6e8fa"
DEPTH = "#2b7bd6"
SHORE = "#1e5aa8"
VERTEX = "#0b2a55"
EDGE = "#16407a"
DIMENSIONS = ["#d3e6f9", "#a3caf2", "#6faae7", "#4285d4", "#245fb3"]

HOLE = "#ff9a2e"
OTHER_HOLE = "#ffe0bd"
HOLE_RIM = "#c2500a"
OFF = {"sleep": "#8b7fd6", "fault": "#dc2640"}
LOST = "#b0173a"
GAINED = "#8fe0b4"
CHANGED = "#0f8a56"

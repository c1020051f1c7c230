"""Bounds on input, each far above real use."""

MAX_NAME_LENGTH = 256
"""Characters in a cell id, a layer, a site or a source."""

MAX_COORDINATE = 1e9
"""Size of a planar coordinate. Six decimals of it still fit a double exactly."""

MAX_RADIUS = 1e9
MAX_GEOGRAPHIC_RADIUS = 5e6
MAX_POWER = 1e12
MAX_SEQ = 2**63 - 1

MAX_LAYERS = 10_000
MAX_LAYER_CELLS = 30_000_000
"""A held simplex names its cell in 26 bits, and removed cells keep their slots for a while."""

MAX_DIM = 30
"""The highest dimension that can be held. Higher ones are still listed on demand."""

DEFAULT_BUDGET = 32_000_000
"""Simplices a layer may hold: room for the triangles of a million cells with 14 neighbours."""

MAX_SERVICES = 256
MAX_SERVICE_PATTERNS = 256
MAX_POINTS = 10_000_000
"""In one population, or in one list of places."""
MAX_PEOPLE = 1e11
"""In one population. Sums of people are kept in 64-bit fixed point."""

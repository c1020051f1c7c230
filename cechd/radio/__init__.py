"""How far a signal reaches: models of path loss, and the link budget that uses them."""

from typing import Literal

# The command line needs these names at every start, so they stay clear of NumPy.
Model = Literal["hata-urban", "hata-suburban", "hata-open", "uma", "rma"]

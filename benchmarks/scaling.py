"""Draws the cost of an event against network size: `python -m benchmarks.scaling FILE.png`."""

import sys

from matplotlib.figure import Figure

from benchmarks.report import duration
from benchmarks.trial import Trial
from cechd.network.warmup import warm_up

SIZES = [1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000]
EVENTS = 30_000


def draw(path: str) -> None:
    warm_up()
    dense, rebuilds, sparse = [], [], []
    for size in SIZES:
        trial = Trial.at_density(size, 2)
        dense.append(trial.mean_event(EVENTS))
        rebuilds.append(trial.rebuild())
        sparse.append(Trial.at_density(size, 0.65).mean_event(EVENTS))
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for label, seconds, colour in (
        ("GUDHI's rebuild, density 2", rebuilds, "#6b7280"),
        ("cechd, density 0.65", sparse, "#d97706"),
        ("cechd, density 2", dense, "#2563eb"),
    ):
        axes.loglog(SIZES, seconds, "o-", color=colour, label=label)
    axes.set(title="The cost of one event", xlabel="cells in the layer", ylabel="mean time")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e7eb")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    draw(sys.argv[1])

"""The three experiments of de Berg, Tsirogiannis and Wilkinson, plotted into docs/images."""

import matplotlib.pyplot as plt

from support.paths import ROOT

from .measure import medians
from .richness import SHAPES, copy, ours
from .workloads import mirrored

# Each experiment: its axis, and for each position on it the side, radius and number of bins.
EXPERIMENTS = {
    "n, millions of cells (r = 50, K = 100)": {s * s / 1e6: (s, 50, 100) for s in (500, 2000, 3500, 5500, 8000, 11000)},
    "r, cells (n = 5500 x 5500, K = 100)": {r: (5500, r, 100) for r in (10, 50, 110, 210, 510, 1010, 1510, 2010, 2610)},
    "K, bins (n = 5500 x 5500, r = 50)": {k: (5500, 50, k) for k in (8, 32, 100, 200, 400, 800, 1200, 1700)},
}


def run_all():
    plt.switch_backend("Agg")
    figure, panels = plt.subplots(1, len(EXPERIMENTS), figsize=(12, 3.4), layout="constrained")
    for panel, (axis, points) in zip(panels, EXPERIMENTS.items()):
        times = []
        for side, radius, bins in points.values():
            source = mirrored("dem", side)
            times.append(medians(*(ours(source, radius, s, "--bins", bins) for s in SHAPES), copy(source), runs=3))
        for label, style, series in zip((*SHAPES, "gdal_translate"), ("s-", "o-", "k:"), zip(*times)):
            panel.plot(list(points), series, style, label=label, markersize=4)
        panel.set(xlabel=axis, ylabel="seconds", ylim=(0, 1.1 * max(map(max, times))))
        panel.grid(alpha=0.3)
    panels[0].legend()
    figure.savefig(ROOT / "docs/images/experiments.png", dpi=100)

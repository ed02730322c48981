"""Window diversity."""

from support.paths import COMMAND

from .measure import THREADS, WORK, header, medians, row, verdict
from .workloads import mirrored

OUT = WORK / "out.tif"
ALL = "shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness-density,majority,majority-share"
RUNS = [
    ("nlcd", "shannon", "square", 50, 5),
    ("nlcd", "shannon", "disk", 50, 12),
    ("nlcd", "shannon", "square", 2, None),
    ("nlcd", "shannon", "square", 500, None),
    ("nlcd", "shannon", "square", 2500, None),
    ("nlcd", "shannon", "disk", 10, None),
    ("nlcd", ALL, "square", 50, None),
    ("dem", "shannon", "square", 50, None),
]


def against_copy():
    header("Workload", "Metric", "Window", "Copy, s", "Quadrat, s", "Ratio", "Target")
    for name, metric, shape, radius, target in RUNS:
        copy = ["gdal_translate", "-q", "-ot", "Float32", "-co", "TILED=YES", mirrored(name), OUT]
        options = ["--metric", metric, "--shape", shape, "--radius", radius, "--threads", THREADS]
        ours = [COMMAND, "diversity", mirrored(name), OUT, *options, "--co", "COMPRESS=NONE"]
        base, time = medians(copy, ours, runs=5 if target else 3)
        outcome = f"{target}x, {verdict(time <= target * base)}" if target else ""
        label = "eight at once" if metric == ALL else metric
        row(f"`{name}`", label, f"{shape}, r = {radius}", base, time, f"{time / base:.1f}x", outcome)

"""Window diversity."""

from support.paths import COMMAND

from .measure import THREADS, WORK, medians
from .table import shown, within
from .workloads import mirrored

OUT = WORK / "out.tif"
ALL = "shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness-density,majority,majority-share"


def _ours(name, metric, shape, radius):
    options = ["--metric", metric, "--shape", shape, "--radius", radius, "--threads", THREADS]
    return [COMMAND, "diversity", mirrored(name), OUT, *options, "--co", "COMPRESS=NONE"]


def against_copy():
    for name, metric, shape, radii, target in (
        ("nlcd", "shannon", "square", (2, 50, 500, 2500), 5),
        ("nlcd", "shannon", "disk", (10, 50), 12),
        ("nlcd", ALL, "square", (50,), None),
        ("dem", "shannon", "square", (50,), None),
    ):
        copy = ["gdal_translate", "-q", "-ot", "Float32", "-co", "TILED=YES", mirrored(name), OUT]
        base, *times = medians(copy, *(_ours(name, metric, shape, radius) for radius in radii), runs=5 if target else 3)
        job = f"`{name}`, {'eight metrics' if metric == ALL else metric}, {shape}, r = {shown(radii)}"
        within(job, times, "a Float32 copy", base, target)

"""Window diversity."""

import statistics
import sys

from support.hosts import run
from support.paths import COMMAND, ROOT

from .measure import THREADS, WORK, medians
from .table import faster, shown, within
from .workloads import lonlat, mirrored, radius_in_cells

OUT = WORK / "out.tif"
ALL = "shannon,simpson,modified-simpson,shannon-evenness,simpson-evenness,richness-density,majority,majority-share"
FOREST = "41,42,43"
READ_FOREST = f"""
import sys, numpy
from osgeo import gdal
forest = numpy.isin(gdal.Open(sys.argv[1]).ReadAsArray(), [{FOREST}])
"""
SCIPY = """
from scipy import fft, signal
y, x = numpy.ogrid[-(radius := int(sys.argv[2])) : radius + 1, -radius : radius + 1]
with fft.set_workers(int(sys.argv[3])):
    signal.fftconvolve(forest.astype(float), (x * x + y * y <= radius * radius).astype(float), "same").round()
"""
LANDSCHAFT = f"""
import sys, time, landschaft, numpy
coded = 1 + numpy.isin(landschaft.load_raster(sys.argv[1]), [{FOREST}]).astype("uint8")
start = time.perf_counter()
landschaft.fad(coded, 2 * int(sys.argv[2]) + 1, threads=int(sys.argv[3]))
print(time.perf_counter() - start)
"""


def window(source, metric, shape, radius, *more):
    options = ["--metric", metric, "--shape", shape, "--radius", radius, "--threads", THREADS, *more]
    classes = ["--classes", FOREST] if metric == "share" else []
    return [COMMAND, "diversity", source, OUT, *options, *classes, "--co", "COMPRESS=NONE"]


def float_copy(name):
    return ["gdal_translate", "-q", "-ot", "Float32", "-co", "TILED=YES", mirrored(name), OUT]


def against_copy():
    for name, metric, shape, radii, target in (
        ("nlcd", "shannon", "square", (2, 50, 500, 2500), 5),
        ("nlcd", "shannon", "disk", (10, 50), 12),
        ("nlcd", ALL, "square", (50,), None),
        ("dem", "shannon", "square", (50,), 15),
    ):
        commands = [window(mirrored(name), metric, shape, radius) for radius in radii]
        base, *times = medians(float_copy(name), *commands, runs=5 if name == "nlcd" else 3)
        job = f"`{name}`, {'eight metrics' if metric == ALL else metric}, {shape}, r = {shown(radii)}"
        within(job, times, "a Float32 copy", base, target)


def in_large_disks():
    source, radii, metres = mirrored("nlcd"), (50, 167, 500), (1000, 4000)
    for metric, target in (("share", 4), ("shannon", 15)):
        commands = [window(source, metric, "disk", radius) for radius in (*radii, 2500)]
        base, *times, largest = medians(float_copy("nlcd"), *commands)
        within(f"`nlcd`, {metric}, disk, r = {shown(radii)}", times, "a Float32 copy", base, target)
        within("the same at r = 2,500", largest, "r = 500", times[-1], 2)
        times = medians(
            *(window(lonlat(), metric, "disk", radius, "--units", "metres") for radius in metres),
            *(window(source, metric, "disk", radius_in_cells(radius)) for radius in metres),
            runs=3,
        )
        within(f"`lonlat`, {metric}, disk, {shown(metres, 'm')}", times[:2], "as many cells on `nlcd`", times[2:], 3)


def against_peers():
    source, radius = mirrored("nlcd"), 500
    scipy = [sys.executable, "-c", READ_FOREST + SCIPY, source, radius, THREADS]
    theirs, disk, square = medians(scipy, *(window(source, "share", own, radius) for own in ("disk", "square")), runs=3)
    faster("`nlcd`, share, disk, r = 500", disk, "SciPy's `fftconvolve`, which writes nothing", theirs, 1)
    landschaft = ROOT / ".venv/landschaft/bin/python", "-c", LANDSCHAFT, source, radius, THREADS
    theirs = statistics.median(float(run(*landschaft).stdout) for _ in range(3))
    faster("`nlcd`, share, square, r = 500", square, "landschaft's `fad`, the call alone", theirs, 1)

"""Window richness."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from support.hosts import Grass, run
from support.paths import COMMAND, DATA, ROOT
from support.rasters import read

from .measure import THREADS, WORK, header, medians, qgis_processing, row, seconds, seconds_and_megabytes, verdict
from .workloads import mirrored

OUT = WORK / "out.tif"
RADII = (2, 10, 50, 500, 2500)
SHAPES = ("square", "disk")
TARGETS = {("nlcd", "square"): 2, ("nlcd", "disk"): 3, ("dem", "square"): 3, ("dem", "disk"): 10}
WHITEBOX = """
import sys, whitebox_workflows
tools, side = whitebox_workflows.WbEnvironment(), int(sys.argv[3])
tools.max_procs = int(sys.argv[4])
cells = tools.read_raster(sys.argv[1])
counts = tools.remote_sensing.diversity_filter(input=cells, filter_size_x=side, filter_size_y=side)
tools.write_raster(counts, sys.argv[2])
"""


def ours(source, radius, shape, *options, compress="NONE"):
    window = ["--radius", radius, "--shape", shape]
    return [COMMAND, "richness", source, OUT, *window, "--threads", THREADS, "--co", f"COMPRESS={compress}", *options]


def copy(source):
    return ["gdal_translate", "-q", "-co", "TILED=YES", source, OUT]


def against_copy():
    header("Workload", "Shape", "Copy, s", *(f"r = {radius}" for radius in RADII), "Target")
    for (name, shape), target in TARGETS.items():
        source = mirrored(name)
        base, *times = medians(copy(source), *(ours(source, radius, shape) for radius in RADII), runs=7)
        cells = (f"{time:.2f} s, {time / base:.1f}x" for time in times)
        row(f"`{name}`", shape, base, *cells, f"{target}x, {verdict(max(times) <= target * base)}")


def against_peers():
    source, side = mirrored("nlcd"), 150
    header("Peer", "Window", "Peer, s", "Quadrat, s", "Ratio")
    for radius in (2, 10, 50):
        theirs = seconds([sys.executable, "-c", WHITEBOX, source, OUT, 2 * radius + 1, THREADS])
        # Whitebox compresses its output.
        (time,) = medians(ours(source, radius, "square", compress="DEFLATE"))
        row("Whitebox", f"square, r = {radius}", theirs, time, f"{theirs / time:.0f}x")
    with tempfile.TemporaryDirectory() as folder:
        grass = Grass(Path(folder))
        grass.load(mirrored("nlcd", side), "crop")
        for shape in SHAPES:
            flags, options = ["--overwrite", *["-c"] * (shape == "disk")], {"method": "diversity", "size": 101}
            crop = seconds(partial(grass, "r.neighbors", *flags, input="crop", output="n", nprocs=THREADS, **options))
            theirs, (time,) = crop * (5500 / side) ** 2, medians(ours(source, 50, shape))
            label = f"r.neighbors, scaled from {crop:.1f} s on {side} x {side}"
            row(label, f"{shape}, r = 50", f"{theirs:.0f}", time, f"{theirs / time:.0f}x")


def memory():
    source = DATA / "landcover/worldcover_2021_N00E006.tif"
    header("Run on WorldCover, 36000 x 36000", "Time, s", "Peak, MB", "Target")
    time, peak = seconds_and_megabytes([*copy(source), "-co", "COMPRESS=DEFLATE"])
    row("gdal_translate to DEFLATE", time, f"{peak:.0f}", "")
    for shape, radius, budget in (("square", 50, 512), ("disk", 50, 512), ("disk", 50, 32), ("disk", 2500, 512)):
        time, peak = seconds_and_megabytes(ours(source, radius, shape, "--memory", budget, compress="DEFLATE"))
        target = f"600 MB, {verdict(peak < 600)}" if (radius, budget) == (50, 512) else ""
        row(f"{shape}, r = {radius}, `--memory {budget}`", time, f"{peak:.0f}", target)


def inside_hosts():
    header("Workload, r = 50", "Output", "Command, s", "In QGIS, s", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        processing = qgis_processing()
        for name, shape in TARGETS:
            for compress in ("DEFLATE", "NONE"):
                parameters = {
                    "INPUT": str(mirrored(name)),
                    "RADIUS": 50,
                    "SHAPE": SHAPES.index(shape),
                    "OUTPUT": str(OUT),
                }
                parameters |= {"THREADS": THREADS, "CREATION_OPTIONS": f"COMPRESS={compress}"}
                inside = partial(processing.run, "quadrat:richness", parameters)
                command, qgis = medians(ours(mirrored(name), 50, shape, compress=compress), inside)
                row(
                    f"`{name}`, {shape}",
                    compress,
                    command,
                    qgis,
                    f"{qgis / command:.2f}x",
                    f"1.5x, {verdict(qgis <= 1.5 * command)}",
                )
        print()
        header("In GRASS, `nlcd`, r = 50", "r.mapcalc copy, s", "r.quadrat.richness, s", "Ratio")
        grass = Grass(Path(folder))
        grass.load(mirrored("nlcd"), "nlcd")
        for shape in SHAPES:
            options = {"input": "nlcd", "output": "ours", "radius": 50, "shape": shape, "nprocs": THREADS}
            mapcalc = partial(grass, "r.mapcalc", "--overwrite", expression="copy = nlcd")
            base, time = medians(mapcalc, partial(grass, "r.quadrat.richness", "--overwrite", **options), runs=3)
            row(shape, base, time, f"{time / base:.1f}x")


def kernels():
    header("Workload", "Shape", "r", "Masks", "Stamps", "Sweep", "Chosen")
    for name in ("nlcd", "dem"):
        read(mirrored(name), (0, 0, 2560, 2048)).astype("=i2").tofile(WORK / "cells.raw")
        command = ["cargo", "bench", "--locked", "-q", "-p", "quadrat-focal", "--bench", "kernels", "--"]
        for line in run(*command, WORK / "cells.raw", 2560, *RADII[:4], cwd=ROOT).stdout.splitlines()[1:]:
            row(f"`{name}`", *line.split())

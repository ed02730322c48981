"""Window richness."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from support.hosts import Grass
from support.paths import COMMAND
from support.rasters import read

from .measure import THREADS, WORK, in_rust, medians, qgis_processing, seconds, seconds_and_megabytes
from .table import faster, in_memory, row, shown, within
from .workloads import lonlat, mirrored, radius_in_cells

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
    creation = ["--co", f"COMPRESS={compress}"] if compress else []
    return [COMMAND, "richness", source, OUT, *window, "--threads", THREADS, *creation, *options]


def copy(source):
    return ["gdal_translate", "-q", "-co", "TILED=YES", source, OUT]


def against_copy():
    for (name, shape), target in TARGETS.items():
        source = mirrored(name)
        base, *times = medians(copy(source), *(ours(source, radius, shape) for radius in RADII), runs=7)
        within(f"`{name}`, {shape}, r = {' / '.join(map(str, RADII))}", times, "a copy", base, target)


def by_default():
    source, radii = mirrored("nlcd"), RADII[:3]
    commands = [ours(source, radius, "square", compress=None) for radius in radii]
    base, *times = medians(copy(source), *commands, runs=7)
    within(f"`nlcd`, default output, r = {shown(radii)}", times, "an uncompressed copy", base, 2)

    def megabytes(command):
        seconds(command)
        return OUT.stat().st_size / 1e6

    smallest = [megabytes([*command, "--co", "ZLEVEL=6"]) for command in commands]
    within("their files", [megabytes(command) for command in commands], "at level 6", smallest, 1.5, "MB")


def in_metres():
    radii = (100, 1000, 4000)
    for shape in SHAPES:
        times = medians(
            *(ours(lonlat(), radius, shape, "--units", "metres") for radius in radii),
            *(ours(mirrored("nlcd"), radius_in_cells(radius), shape) for radius in radii),
            runs=7,
        )
        within(f"`lonlat`, {shape}, {shown(radii, 'm')}", times[:3], "as many cells on `nlcd`", times[3:], 2.5)


def against_peers():
    source, side, radii = mirrored("nlcd"), 150, RADII[:3]
    theirs = [seconds([sys.executable, "-c", WHITEBOX, source, OUT, 2 * radius + 1, THREADS]) for radius in radii]
    # Whitebox compresses its output.
    times = medians(*(ours(source, radius, "square", compress=None) for radius in radii))
    faster(f"`nlcd` to DEFLATE, square, r = {shown(radii)}", times, "Whitebox", theirs)
    with tempfile.TemporaryDirectory() as folder:
        grass = Grass(Path(folder))
        grass.load(mirrored("nlcd", side), "crop")
        for shape in SHAPES:
            flags, options = ["--overwrite", *["-c"] * (shape == "disk")], {"method": "diversity", "size": 101}
            crop = seconds(partial(grass, "r.neighbors", *flags, input="crop", output="n", nprocs=THREADS, **options))
            theirs, (time,) = crop * (5500 / side) ** 2, medians(ours(source, 50, shape))
            faster(f"`nlcd`, {shape}, r = 50", time, f"`r.neighbors`, scaled from {side} x {side}", theirs)


def memory():
    source = mirrored("nlcd", 32_000)
    beside = "a copy", seconds_and_megabytes([*copy(source), "-co", "COMPRESS=DEFLATE"])
    for shape, radius, budget in (("square", 50, 512), ("disk", 50, 512), ("disk", 50, 32), ("disk", 2500, 512)):
        run = seconds_and_megabytes(ours(source, radius, shape, "--memory", budget, compress="DEFLATE"))
        job, target = (
            f"a billion cells of `nlcd` to DEFLATE, {shape}, r = {radius}",
            600 if (radius, budget) == (50, 512) else None,
        )
        in_memory(job + f", `--memory {budget}`" * (budget != 512), run, target, beside)
        beside = None


def inside_hosts():
    processing, formats = qgis_processing(), ("DEFLATE", "NONE")
    for name, shape in TARGETS:
        given = {"INPUT": str(mirrored(name)), "RADIUS": 50, "SHAPE": SHAPES.index(shape), "OUTPUT": str(OUT)}
        inside = [given | {"THREADS": THREADS, "CREATION_OPTIONS": f"COMPRESS={compress}"} for compress in formats]
        times = medians(
            *(partial(processing.run, "quadrat:richness", parameters) for parameters in inside),
            *(ours(mirrored(name), 50, shape, compress=compress) for compress in formats),
        )
        within(f"in QGIS, `{name}`, {shape}, r = 50, DEFLATE / plain", times[:2], "the command", times[2:], 1.5)
    with tempfile.TemporaryDirectory() as folder:
        grass = Grass(Path(folder))
        grass.load(mirrored("nlcd"), "nlcd")
        module = partial(grass, "r.quadrat.richness", "--overwrite", input="nlcd", output="ours", nprocs=THREADS)
        mapcalc = partial(grass, "r.mapcalc", "--overwrite", expression="copy = nlcd")
        base, *times = medians(mapcalc, *(partial(module, radius=50, shape=shape) for shape in SHAPES), runs=3)
        within("in GRASS, `nlcd`, square / disk, r = 50", times, "a copy by `r.mapcalc`", base)


def kernels():
    for name in ("nlcd", "dem"):
        read(mirrored(name), (0, 0, 2560, 2048)).astype("=i2").tofile(WORK / "cells.raw")
        lines = in_rust("focal", "kernels", WORK / "cells.raw", 2560, *RADII[:4])
        for shape in SHAPES:
            *each, chosen = zip(*(map(float, line[2:]) for line in lines if line[0] == shape))
            beside = "; ".join(f"{kernel}: {shown(own)}" for kernel, own in zip(("masks", "stamps", "sweep"), each))
            row(f"kernels, `{name}`, {shape}, r = {shown(RADII[:4])}", shown(chosen, "ns"), beside)

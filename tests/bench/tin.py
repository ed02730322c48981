"""Triangulated surfaces, sampled at random from real elevations."""

import json
import time
from functools import partial

import numpy as np
import shapely
from scipy.ndimage import map_coordinates

from support import rasters, surfaces
from support.hosts import quadrat
from support.paths import COMMAND, DATA

from .measure import THREADS, WORK, medians, package, seconds_and_megabytes
from .table import faster, in_memory, within

tin = package().tin
POINTS = 500_000
#: A cell of the tile in metres, and its corner as in UTM.
CELL, CORNER = np.array([66.0, 92.6]), np.array([260_000, 4_876_000])


def sampled(seed, count):
    heights = rasters.read(DATA / "dem/N44W072.hgt")[::-1].astype(float)
    cells = np.random.default_rng(seed).uniform(0, 1200, (count, 2))
    return np.column_stack([CORNER + cells * CELL, map_coordinates(heights, cells.T[::-1], order=1)])


def store(points, name):
    return tin.build(points, WORK / f"{name}.qtin", overwrite=True, threads=THREADS)


def shared_area(a, b):
    """The peer finds the pieces only, with no heights and no volumes."""
    tree, area = shapely.STRtree(b), 0
    for some in np.array_split(a, 20):
        own, other = tree.query(some, predicate="intersects")
        area += shapely.area(shapely.intersection(some[own], b[other])).sum()
    return area


def against_shapely():
    points = [sampled(seed, POINTS) for seed in (0, 1)]
    triangles, paths = [tin.triangles(own) for own in points], [WORK / f"{name}.qtin" for name in "ab"]
    for own, name in zip(points, "ab"):
        store(own, name)
    polygons, start = [shapely.polygons(own[:, :, :2]) for own in triangles], time.perf_counter()
    area = shared_area(*polygons)
    peer = time.perf_counter() - start
    assert abs(tin.volume(*triangles).area / area - 1) < 1e-9
    command = [COMMAND, "tin", "volume", *paths, "--threads", THREADS]
    calls = [partial(tin.volume, *given, threads=THREADS) for given in (triangles, points)]
    job = "volume between two TINs of a million triangles, from `.qtin` files / triangles / points"
    faster(job, medians(command, *calls, runs=3), "Shapely", peer, 20)
    in_memory("the memory of the first", seconds_and_megabytes(command))


def figures(count):
    points, other = sampled(0, count), sampled(1, count)
    cells, path = store(points, "a")["cells"], WORK / "a.qtin"
    store(other, "b")
    build, volume = medians(lambda: store(points, "a"), lambda: tin.volume(path, WORK / "b.qtin", threads=THREADS))
    size, blocks = path.stat().st_size / 1e6, []
    # Each update is a process of its own, so nothing is cached, and opening and committing count too.
    for x, y, z in other[:25].tolist():
        for change in (f"insert,{x},{y},{z},,", f"move,{x},{y},,{x + 0.001},{y}", f"delete,{x + 0.001},{y},,,"):
            changes = surfaces.write_csv(WORK / "changes.csv", [[change]], "action,x,y,z,to_x,to_y")
            report = json.loads(quadrat("tin", "edit", path, changes, "--json").stdout)
            blocks.append((report["blocks_read"], report["blocks_written"]))
    start = time.perf_counter()
    tin.edit(path, other[:10_000])
    return cells, size, build, volume, *np.mean(blocks, axis=0).tolist(), (time.perf_counter() - start) * 100


def at_scale():
    kinds = (
        ("cells of such a TIN", "", 13),
        ("its file", "MB", None),
        ("building it from points", "s", 13),
        ("volume, from files", "s", 13),
        ("blocks that one update reads", "", 2),
        ("blocks that it writes", "", 2),
        ("one insert in a batch of 10,000", "µs", None),
    )
    for (job, unit, target), small, large in zip(kinds, figures(POINTS // 10), figures(POINTS)):
        within(job, large, "a tenth", small, target, unit)

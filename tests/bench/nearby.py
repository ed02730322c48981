"""Range searching."""

import csv
import os
import sys
import time

import numpy as np
from scipy.spatial import cKDTree

from support.hosts import run
from support.paths import COMMAND, DATA, LIBRARY, ROOT

from .measure import THREADS, WORK, header, medians, row, seconds, verdict

PLACES = DATA / "points/geonames_cities500.csv"


def package():
    os.environ["QUADRAT_LIBRARY"] = str(LIBRARY)
    sys.path.insert(0, str(ROOT / "plugin/python"))
    import quadrat

    return quadrat


def against_scipy():
    quadrat = package()
    with PLACES.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    xy = np.array([[float(place["lon"]), float(place["lat"])] for place in rows])
    names, codes = np.unique([place["admin1"] for place in rows], return_inverse=True)
    classes = np.ma.masked_array(codes, names[codes] == "")

    start, tree, theirs = time.perf_counter(), cKDTree(xy), []
    for sites in np.array_split(xy, 200):
        for near in tree.query_ball_point(sites, 5, p=np.inf, workers=THREADS, return_sorted=False):
            theirs.append(np.count_nonzero(np.bincount(codes[near])[int(names[0] == "") :]))
    peer = time.perf_counter() - start

    header("Richness at every place", "Time, s", "Ratio", "Target")
    row("SciPy", peer, "", "")
    for structure in (None, "kd-tree", "squares"):

        def ours(structure=structure):
            index = quadrat.PointIndex(xy, classes, threads=THREADS)
            assert index.nearby(xy, 5, "square", structure=structure).richness.tolist() == theirs

        own = np.median([seconds(ours) for _ in range(3)])
        target = "" if structure else f"20x, {verdict(peer >= 20 * own)}"
        row(f"`PointIndex`, {structure or 'its own choice'}", own, f"{peer / own:.0f}x", target)
    options = "--class-field", "admin1", "--radius", 5, "--shape", "square", "--threads", THREADS
    (own,) = medians([COMMAND, "nearby", PLACES, PLACES, WORK / "out.csv", *options], runs=3)
    row("the command, from CSV to CSV", own, f"{peer / own:.0f}x", f"20x, {verdict(peer >= 20 * own)}")


def in_rust(name, count):
    command = "cargo", "bench", "--locked", "-q", "-p", "quadrat-range", "--bench", name, "--", count
    print(run(*command, cwd=ROOT).stdout, end="")


def structures():
    in_rust("structures", 100_000)


def live():
    in_rust("live", 1_000_000)
    quadrat, random = package(), np.random.default_rng(0)
    xy, times = random.random((1_000_000, 2)), random.random(1_000_000)
    classes = random.integers(0, 200, len(xy))
    print()
    header("Points in a window", "Of those, in a disk", "skip-quadtree, CPU s", "quadtree, CPU s")

    def processor_time(structure, window, radius):
        start, index = time.process_time(), quadrat.PointIndex(xy, classes, times=times, threads=THREADS)
        index.nearby(xy[::10], radius, times=times[::10], time_window=window, tolerance=0.1, structure=structure)
        return time.process_time() - start

    for window, radius in ((0.0005, 0.06), (0.005, 0.02), (0.005, 0.2), (0.05, 0.02)):
        held, both = (
            2 * window * len(xy),
            (processor_time(own, window, radius) for own in ("skip-quadtree", "quadtree")),
        )
        row(round(held), round(held * np.pi * radius**2), *both)
    print()
    header("`thin` of the places, from CSV to CSV", "Time, s")
    for name, options in (("10 km", ()), ("10 km in each admin-1 code", ("--class-field", "admin1"))):
        common = "--distance", 10_000, "--units", "metres", "--threads", THREADS
        row(name, *medians([COMMAND, "thin", PLACES, WORK / "out.csv", *common, *options], runs=3))

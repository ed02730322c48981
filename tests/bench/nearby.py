"""Range searching."""

import csv
import time
from functools import partial

import numpy as np
from osgeo import gdal
from scipy.spatial import cKDTree

from support.paths import COMMAND, DATA

from .measure import THREADS, WORK, in_rust, medians, package, qgis_processing
from .table import faster, row, shown, within

PLACES = DATA / "points/geonames_cities500.csv"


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

    def ours(structure):
        index = quadrat.PointIndex(xy, classes, threads=THREADS)
        assert index.nearby(xy, 5, "square", structure=structure).richness.tolist() == theirs

    own, *forced = medians(*(partial(ours, structure) for structure in (None, "kd-tree", "squares")), runs=3)
    faster("richness around every place, `PointIndex`", own, "SciPy", peer, 20)
    faster("the same with `kd-tree` / `squares`", forced, "SciPy", peer)
    options = "--class-field", "admin1", "--radius", 5, "--shape", "square", "--threads", THREADS
    (own,) = medians([COMMAND, "nearby", PLACES, PLACES, WORK / "out.csv", *options], runs=3)
    faster("the same by the command, from CSV to CSV", own, "SciPy", peer, 20)


def inside_qgis():
    places, out = WORK / "places.gpkg", WORK / "out.gpkg"
    if not places.exists():
        table = gdal.OpenEx(str(PLACES), open_options=["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat"])
        gdal.VectorTranslate(str(places), table, dstSRS="EPSG:4326", reproject=False)
    options = "--class-field", "admin1", "--radius", 5, "--shape", "square", "--threads", THREADS
    layers = {"POINTS": str(places), "SITES": str(places), "OUTPUT": str(out)}
    parameters = layers | {"CLASS_FIELD": "admin1", "RADIUS": 5, "SHAPE": 0, "THREADS": THREADS}
    plugin = partial(qgis_processing().run, "quadrat:nearby", parameters)
    command, time = medians([COMMAND, "nearby", places, places, out, *options], plugin, runs=3)
    within("`nearby` in QGIS, from GeoPackage to GeoPackage", time, "the command", command, 3)


def structures():
    lines = in_rust("range", "structures", 100_000)
    for job, *numbers in (line[1:] for line in lines if line[0] == "growth"):
        small, large = np.array(numbers, float).reshape(2, -1)
        text = "build {} s, query {} µs, {} MB, peak {} MB".format
        ratios = shown(large[:3] / small[:3], digits=2)
        row(job, text(*map(shown, large)), f"a tenth: {text(*map(shown, small))}", f"{ratios}x of it")
    for job, *numbers in (line[1:] for line in lines if line[0] == "crossover"):
        tree, own = np.array(numbers, float).reshape(2, -1)
        faster(job, own, "`kd-tree`", tree, unit="µs")


def live():
    for job, own, peer, target in in_rust("range", "live", 1_000_000):
        faster(job, float(own), "rstar", float(peer), int(target), "µs")
    quadrat, random = package(), np.random.default_rng(0)
    xy, times = random.random((1_000_000, 2)), random.random(1_000_000)
    classes = random.integers(0, 200, len(xy))

    def count(structure, window, radius):
        index = quadrat.PointIndex(xy, classes, times=times, threads=THREADS)
        index.nearby(xy[::10], radius, times=times[::10], time_window=window, tolerance=0.1, structure=structure)

    for window, radius in ((0.0005, 0.06), (0.005, 0.02), (0.005, 0.2), (0.05, 0.02)):
        own, still = medians(*(partial(count, name, window, radius) for name in ("skip-quadtree", "quadtree")), runs=3)
        held = 2 * window * len(xy)
        faster(
            f"a moving window of {held:,.0f} points, {held * np.pi * radius**2:,.0f} in a disk",
            own,
            "`quadtree`",
            still,
        )
    thin = [COMMAND, "thin", PLACES, WORK / "out.csv", "--distance", 10_000, "--units", "metres", "--threads", THREADS]
    both = medians(thin, [*thin, "--class-field", "admin1"], runs=3)
    row("`thin` of the places to 10 km, all / by class, from CSV to CSV", shown(both, "s"))

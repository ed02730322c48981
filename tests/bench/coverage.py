"""The measure of a union of boxes."""

import json
import multiprocessing
import time

import numpy as np
import shapely

from support.hosts import run
from support.paths import COMMAND

from .measure import THREADS, WORK, medians, package, seconds, seconds_and_megabytes
from .table import faster, in_memory, row, shown

MILLION = 1_000_000
#: The seconds after which Shapely is stopped.
CAP = 90


def boxes(count, *longest, bars=False):
    """Rows of low ends and high ends in the unit cube. With `bars`, each box is also long on one axis."""
    rng, axes = np.random.default_rng(0), len(longest)
    sides = rng.random((count, axes)) * np.where(bars & (np.arange(count)[:, None] % axes == range(axes)), 1, longest)
    lows = rng.random(sides.shape) - sides / 2
    return np.hstack([lows, lows + sides])


def rectangles(count):
    """They are 2.25 deep on average, however many they are."""
    return boxes(count, *[3 / count**0.5] * 2)


def _as_table(rows, name):
    """The command that measures a CSV file of these boxes."""
    axes = rows.shape[1] // 2
    names = [f"{end}{axis}" for end in ("low", "high") for axis in range(axes)]
    np.savetxt(path := WORK / f"{name}.csv", rows, "%.17g", ",", header=",".join(names), comments="")
    return [COMMAND, "coverage", path, *(f"--range=low{axis},high{axis}" for axis in range(axes)), "--threads", THREADS]


def _as_layer(rows):
    """The same for a GeoPackage of polygons."""
    if not (path := WORK / "rectangles.gpkg").exists():
        lines = (f'"{text}",0\n' for text in shapely.to_wkt(shapely.box(*rows.T), -1))
        (text := WORK / "shapes.csv").write_text("WKT,code\n" + "".join(lines))
        run("ogr2ogr", "-oo", "KEEP_GEOM_COLUMNS=NO", "-lco", "SPATIAL_INDEX=NO", draft := WORK / "out.gpkg", text)
        draft.rename(path)
        text.unlink()
    return [COMMAND, "coverage", path, "--threads", THREADS]


def _capped(action):
    """The seconds that an action takes in a process of its own, or the cap, and whether it ended."""
    process, start = multiprocessing.get_context("fork").Process(target=action), time.perf_counter()
    process.start()
    process.join(CAP)
    elapsed, status = time.perf_counter() - start, process.exitcode
    process.kill()
    process.join()
    assert status in (None, 0)
    return elapsed, status == 0


def _against_shapely(coverage):
    few, areas = rectangles(50_000), []
    shapes = shapely.box(*few.T)
    peer = seconds(lambda: areas.append(shapely.union_all(shapes).area))
    (own,) = medians(lambda: areas.append(coverage(few, threads=THREADS).measure))
    assert np.allclose(areas, areas[0], rtol=1e-10, atol=0)
    faster("area of 50,000 rectangles, from an array", own, "Shapely's `union_all`", peer)

    rows = rectangles(MILLION)
    shapes = shapely.box(*rows.T)
    peer, has_ended = _capped(lambda: shapely.union_all(shapes))
    table, layer, area = _as_table(rows, "rectangles"), _as_layer(rows), coverage(rows).measure
    assert all(np.isclose(json.loads(run(*command, "--json").stdout)["measure"], area) for command in (table, layer))
    times = medians(lambda: coverage(rows, threads=THREADS), table, layer, runs=3)
    job = "area of a million, from an array / CSV / GeoPackage"
    faster(job, times, "`union_all`", peer, 20, is_capped=not has_ended)
    row("the last with `--pairs`", shown(seconds([*layer, "--pairs", WORK / "out.csv"]), "s"))


def _in_space():
    command = _as_table(boxes(100_000, 0.06, 0.06, 0.06), "boxes")
    for method in ("divide", "sweep"):
        measured = seconds_and_megabytes([*command, "--method", method])
        in_memory(f"100,000 boxes in 3D, 2.7 deep, from CSV, `{method}`", measured, 1000)


def _methods(coverage):
    for name, rows in [
        ("intervals", boxes(MILLION, 1e-6)),
        ("rectangles, 2.25 deep", rectangles(MILLION)),
        ("rectangles, 100 deep", boxes(MILLION, 0.02, 0.02)),
        ("thin bars that cross", boxes(MILLION, 1e-6, 1e-6, bars=True)),
        ("boxes, 0.1 deep", boxes(100_000, 0.02, 0.02, 0.02)),
        ("wide and brief scenes", boxes(100_000, 0.3, 0.3, 3e-4)),
        ("thin bars that cross", boxes(5000, 0.01, 0.01, 0.01, bars=True)),
        ("boxes, 1 deep", boxes(500, *[0.42] * 4)),
    ]:
        found, times = [], []
        for method in ("sweep", "divide"):
            start = time.perf_counter()
            found.append(coverage(rows, method=method, threads=THREADS).measure)
            times.append(time.perf_counter() - start)
        assert np.isclose(*found, rtol=1e-10, atol=0)
        faster(f"`divide`, {len(rows):,} {name}, {rows.shape[1] // 2}D", times[1], "`sweep`", times[0])


def run_all():
    _against_shapely(package().coverage)
    _in_space()
    _methods(package().coverage)

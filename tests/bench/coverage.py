"""The measure of a union of boxes."""

import json
import multiprocessing
import os
import sys
import time

import numpy as np
import shapely

from support.hosts import run
from support.paths import COMMAND, LIBRARY, ROOT

from .measure import THREADS, WORK, header, medians, row, seconds, seconds_and_megabytes, verdict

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
    header("Area of rectangles", "Number", "Time, s", "Ratio", "Target")
    few, areas = rectangles(50_000), []
    shapes = shapely.box(*few.T)
    peer = seconds(lambda: areas.append(shapely.union_all(shapes).area))
    (own,) = medians(lambda: areas.append(coverage(few, threads=THREADS).measure))
    assert np.allclose(areas, areas[0], rtol=1e-10, atol=0)
    row("Shapely's `union_all`", len(few), peer, "", "")
    row("`quadrat.coverage` of an array", len(few), f"{own:.3f}", f"{peer / own:.0f}x", "")

    rows = rectangles(MILLION)
    shapes = shapely.box(*rows.T)
    peer, has_ended = _capped(lambda: shapely.union_all(shapes))
    row("Shapely's `union_all`", MILLION, peer if has_ended else f"stopped at {CAP}", "", "")
    table, layer, area = _as_table(rows, "rectangles"), _as_layer(rows), coverage(rows).measure
    assert all(np.isclose(json.loads(run(*command, "--json").stdout)["measure"], area) for command in (table, layer))
    ours = {
        "`quadrat.coverage` of an array": lambda: coverage(rows, threads=THREADS),
        "the command, from CSV": table,
        "the command, from a GeoPackage": layer,
    }
    for name, own in zip(ours, medians(*ours.values(), runs=3)):
        outcome = verdict(peer >= 20 * own) if has_ended or peer >= 20 * own else "not shown within the cap"
        row(name, MILLION, own, f"{'' if has_ended else 'over '}{peer / own:.0f}x", f"20x, {outcome}")
    pairs = [*layer, "--pairs", WORK / "out.csv"]
    row("the same with `--pairs`", MILLION, seconds(pairs), "", "")


def _in_space():
    header("The command on 100,000 boxes in 3D, 2.7 deep", "Time, s", "Peak, MB", "Target")
    command = _as_table(boxes(100_000, 0.06, 0.06, 0.06), "boxes")
    for method in ("divide", "sweep"):
        elapsed, peak = seconds_and_megabytes([*command, "--method", method])
        row(method, elapsed, f"{peak:.0f}", f"1 GB, {verdict(peak < 1000)}")


def _methods(coverage):
    header("An array of", "Dimensions", "Number", "sweep, s", "divide, s")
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
            times.append(f"{time.perf_counter() - start:.3f}")
        assert np.isclose(*found, rtol=1e-10, atol=0)
        row(name, rows.shape[1] // 2, len(rows), *times)


def run_all():
    os.environ["QUADRAT_LIBRARY"] = str(LIBRARY)
    sys.path.insert(0, str(ROOT / "plugin/python"))
    from quadrat import coverage

    _against_shapely(coverage)
    print()
    _in_space()
    print()
    _methods(coverage)

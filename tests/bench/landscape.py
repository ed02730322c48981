"""Landscape metrics, and the windows' metrics of pattern."""

import json

import numpy as np

from support.hosts import run
from support.paths import COMMAND, LIBRARY, ROOT

from .diversity import float_copy, window
from .measure import THREADS, WORK, medians, seconds_and_megabytes
from .table import faster, in_memory, shown, within
from .workloads import lonlat, mirrored

JOBS = {
    "six": ("NP, ED, LPI, CONTAG, AI and MESH", 4),
    "all": ("all metrics that both have, at the three levels", 3),
    "sites": ("those six around 1,000 sites, at 250, 500, 1,000 and 2,000 m", 5),
}


def against_landschaft():
    """Each package is in an environment of its own, so `landscape_runs.py` does the timing there."""

    def timed(environment, package):
        script = ROOT / "tests/bench/landscape_runs.py"
        paths = {"QUADRAT_LIBRARY": str(LIBRARY), "PYTHONPATH": str(ROOT / "plugin/python")}
        done = run(ROOT / f".venv/{environment}/bin/python", script, package, mirrored("nlcd"), THREADS, env=paths)
        return json.loads(done.stdout)

    # They take turns, so that a busy spell slows both alike.
    rounds = [(timed("package", "quadrat"), timed("landschaft", "landschaft")) for _ in range(3)]
    for name, (job, target) in JOBS.items():
        ours, theirs = np.median([[side[name] for side in both] for both in rounds], axis=0)
        faster(f"`nlcd` in memory, {job}", ours, "landschaft", theirs, target)


def at_scale():
    source = mirrored("nlcd", 32_000)
    for job, options in (
        ("the default metrics", []),
        ("a row for each patch", ["--level", "patch"]),
        ("core areas, and the raster of patches", ["--metric", "TCA", "--patches", WORK / "out.tif"]),
    ):
        command = [COMMAND, "landscape", source, WORK / "out.csv", *options, "--threads", THREADS]
        in_memory(f"a billion cells of `nlcd`, {job}", seconds_and_megabytes(command), 600)


def in_windows():
    source = mirrored("nlcd")
    for metric, shape, radii, target in (
        ("edge-density", "square", (2, 50, 500, 2500), 5),
        ("edge-density", "disk", (50,), 12),
        ("aggregation", "square", (10,), None),
        ("contagion", "square", (10,), None),
        ("contagion", "disk", (50,), None),
    ):
        base, *times = medians(float_copy("nlcd"), *(window(source, metric, shape, own) for own in radii), runs=3)
        within(f"`nlcd`, {metric}, {shape}, r = {shown(radii)}", times, "a Float32 copy", base, target)
    base, time = medians(float_copy("nlcd"), window(lonlat(), "edge-density", "disk", 500, "--units", "metres"), runs=3)
    within("`lonlat`, edge-density, disk, 500 m", time, "a Float32 copy", base)

"""The Python package. Its environment is another, so `package_runs.py` does the timing there."""

import json
import os

import numpy as np

from support.hosts import run
from support.paths import LIBRARY, ROOT
from support.rasters import read

from .measure import WORK, in_rust
from .table import faster, within
from .workloads import counties, mirrored


def timed(*arguments):
    environment = os.environ | {"QUADRAT_LIBRARY": str(LIBRARY), "PYTHONPATH": str(ROOT / "plugin/python")}
    command = ROOT / ".venv/package/bin/python", ROOT / "tests/bench/package_runs.py"
    return json.loads(run(*command, *arguments, env=environment).stdout)


def raw_cells(side, kind):
    read(mirrored("nlcd", side)).astype(kind).tofile(path := WORK / f"cells-{side}.raw")
    return path


def against_peers():
    cells = raw_cells(5500, "int16")
    # They take turns, so that a busy spell slows both alike.
    rust, ours = [], []
    for _ in range(5):
        rust.append([float(line[-1]) for line in in_rust("focal", "kernels", "--chosen", cells, 5500, 50)])
        ours.append(timed("numpy", cells, 5500))
    job = "NumPy on one thread, `nlcd`, square / disk, r = 50"
    within(job, np.min(ours, axis=0), "Rust", np.min(rust, axis=0), 1.1, "ns")
    for name, (threaded, one, two) in timed("chunks", raw_cells(11000, "uint8"), 11000).items():
        within(f"2 Dask workers, `nlcd` at 11,000², {name}, r = 50", two, "NumPy", threaded, 1.6)
        faster("the same", two, "1 worker", one)
    for name, (theirs, ours, one, two) in timed("frames", *counties()).items():
        faster(f"`quadrat.overlay`, `counties`, {name}", ours, "GeoPandas", theirs, 8)
        faster("the same on 2 Dask workers", two, "1 worker", one)

"""The Python package. Its environment is another, so `package_runs.py` does the timing there."""

import json
import os

from support.hosts import run
from support.paths import LIBRARY, ROOT
from support.rasters import read

from .measure import THREADS, WORK, header, row, verdict
from .workloads import counties, mirrored


def _timed(*arguments):
    environment = os.environ | {"QUADRAT_LIBRARY": str(LIBRARY), "PYTHONPATH": str(ROOT / "plugin/python")}
    command = ROOT / ".venv/package/bin/python", ROOT / "tests/bench/package_runs.py"
    return json.loads(run(*command, *arguments, env=environment).stdout)


def _raw(side, kind):
    read(mirrored("nlcd", side)).astype(kind).tofile(path := WORK / f"cells-{side}.raw")
    return path


def against_peers():
    header("`nlcd`, r = 50, one thread", "Rust, ns per cell", "NumPy, ns per cell", "Ratio", "Target")
    cells = _raw(5500, "int16")
    kernels = "cargo", "bench", "--locked", "-q", "-p", "quadrat-focal", "--bench", "kernels", "--", cells, 5500, 50
    rust = {line.split()[0]: float(line.split()[-1]) for line in run(*kernels, cwd=ROOT).stdout.splitlines()[1:]}
    for shape, ours in _timed("numpy", cells, 5500).items():
        row(shape, rust[shape], ours, f"{ours / rust[shape]:.2f}x", f"1.1x, {verdict(ours <= 1.1 * rust[shape])}")

    print()
    header(
        "`nlcd` at 11000 x 11000, r = 50",
        f"NumPy on {THREADS} threads, s",
        "1 worker, s",
        "2 workers, s",
        "Speed-up",
        "Ratio",
        "Target",
    )
    for name, (threaded, one, two) in _timed("chunks", _raw(11000, "uint8"), 11000).items():
        row(
            name,
            threaded,
            one,
            two,
            f"{one / two:.2f}x",
            f"{two / threaded:.2f}x",
            f"1.6x, {verdict(two <= 1.6 * threaded)}",
        )

    print()
    header("`counties`", "GeoPandas, s", "Quadrat, s", "Ratio", "Target", "1 worker, s", "2 workers, s")
    for name, (theirs, ours, one, two) in _timed("frames", *counties()).items():
        row(name, theirs, ours, f"{theirs / ours:.1f}x", f"8x, {verdict(theirs >= 8 * ours)}", one, two)

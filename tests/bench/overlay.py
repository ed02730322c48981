"""Polygon overlay."""

import tempfile
from functools import partial
from pathlib import Path

from support.hosts import QgisProfile
from support.paths import COMMAND, ROOT

from .measure import THREADS, WORK, header, medians, row, seconds, seconds_and_megabytes, verdict
from .workloads import counties, new_guinea

OUT = WORK / "out.gpkg"
SEDONA = """
import sys, sedonadb
database = sedonadb.connect()
for name, path in zip("ab", sys.argv[1:]):
    database.read_pyogrio(path).to_memtable().to_view(name)
database.sql("SELECT ST_Intersection(a.geom, b.geom) FROM a JOIN b ON ST_Intersects(a.geom, b.geom)").to_arrow_table()
"""


def ours(layers, operation="intersection"):
    return [COMMAND, "overlay", *layers, OUT, "--op", operation, "--threads", THREADS]


def against_peers():
    a, b = counties()
    header("`counties`", "Peer", "Peer, s", "Quadrat, s", "Ratio", "Target")

    def compare(operation, peer, action, target):
        theirs, (time,) = seconds(action), medians(ours((a, b), operation))
        row(operation, peer, theirs, time, f"{theirs / time:.1f}x", f"{target}x, {verdict(theirs >= target * time)}")

    compare("intersection", "SedonaDB", [ROOT / ".venv/sedona/bin/python", "-c", SEDONA, a, b], 3)
    with tempfile.TemporaryDirectory() as folder:
        qgis = QgisProfile(Path(folder))
        for operation, target in (("intersection", 8), ("union", 20)):
            compare(
                operation, "QGIS", partial(qgis.process, f"native:{operation}", INPUT=a, OVERLAY=b, OUTPUT=OUT), target
            )


def at_scale():
    single, tenfold = new_guinea(), new_guinea(10)
    header("Run", "Time, s", "Peak, MB", "Ratio", "Target")
    base, one = medians(ours(counties()), ours(single), runs=3)
    peak = seconds_and_megabytes(ours(single))[1]
    row(
        "`newguinea`, intersection",
        one,
        f"{peak:.0f}",
        f"{one / base:.1f}x `counties`",
        f"3x, {verdict(one <= 3 * base)}",
    )
    time, peak = seconds_and_megabytes(ours(tenfold))
    target = f"13x, {verdict(time <= 13 * one)}; 700 MB, {verdict(peak < 700)}"
    row("ten copies of it", time, f"{peak:.0f}", f"{time / one:.1f}x one", target)
    options = ["--a-field", "DN", "--b-field", "DN", "--memory", 64, "--threads", THREADS]
    time, peak = seconds_and_megabytes([COMMAND, "tabulate", *single, WORK / "out.csv", *options])
    row("`newguinea`, `tabulate --memory 64`", time, f"{peak:.0f}", "", f"200 MB, {verdict(peak < 200)}")

"""Polygon overlay."""

import tempfile
from functools import partial
from pathlib import Path

from support.hosts import Grass, QgisProfile
from support.paths import COMMAND, ROOT

from .measure import THREADS, WORK, header, medians, qgis_processing, row, seconds, seconds_and_megabytes, verdict
from .workloads import counties, county_borders, new_guinea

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
        theirs, time = medians(action, ours((a, b), operation), runs=3)
        row(operation, peer, theirs, time, f"{theirs / time:.1f}x", f"{target}x, {verdict(theirs >= target * time)}")

    compare("intersection", "SedonaDB", [ROOT / ".venv/sedona/bin/python", "-c", SEDONA, a, b], 3)
    with tempfile.TemporaryDirectory() as folder:
        qgis = QgisProfile(Path(folder))
        for operation, target in (("intersection", 8), ("union", 20)):
            compare(
                operation, "QGIS", partial(qgis.process, f"native:{operation}", INPUT=a, OVERLAY=b, OUTPUT=OUT), target
            )


def inside_hosts():
    header("`counties`, intersection", "The host's own, s", "Quadrat, s", "Ratio", "Target")
    with tempfile.TemporaryDirectory() as folder:
        processing = qgis_processing()
        parameters = dict(zip(("INPUT", "OVERLAY", "OUTPUT"), map(str, (*counties(), OUT))))
        native = partial(processing.run, "native:intersection", parameters)
        plugin = partial(processing.run, "quadrat:intersection", parameters | {"THREADS": THREADS})
        theirs, time = medians(native, plugin, runs=3)
        row("in QGIS", theirs, time, f"{theirs / time:.1f}x", f"5x, {verdict(theirs >= 5 * time)}")

        grass = Grass(Path(folder), "EPSG:4269")
        for name, path in zip("ab", counties()):
            grass("v.in.ogr", "-o", input=path, output=name)
        options = {"ainput": "a", "binput": "b", "operator": "and", "output": "out"}
        theirs = seconds(partial(grass, "v.overlay", "--overwrite", **options))
        time = seconds(partial(grass, "v.quadrat.overlay", "--overwrite", nprocs=THREADS, **options))
        row("in GRASS", theirs, time, f"{theirs / time:.1f}x", "")


def of_lines():
    (borders, later), polygons = county_borders(), counties()[1]
    header("Borders of `counties`", "QGIS, s", "Quadrat, s", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        process = partial(QgisProfile(Path(folder)).process, INPUT=borders, OUTPUT=OUT)
        crossings = [COMMAND, "crossings", borders, later, OUT, "--threads", THREADS]
        for name, native, command in (
            (
                "2010 in the polygons of 2016",
                partial(process, "native:intersection", OVERLAY=polygons),
                ours((borders, polygons)),
            ),
            ("crossings of 2010 and 2016", partial(process, "native:lineintersections", INTERSECT=later), crossings),
        ):
            theirs, time = seconds(native), medians(command, runs=3)[0]
            row(name, theirs, time, f"{theirs / time:.1f}x")


def with_indexes():
    header("Workload", "Index both, s", "Their size, MB", "`tabulate`, s", "With them, s")
    for name, layers in (("counties", counties()), ("newguinea", new_guinea())):
        indexes = [WORK / "a.qdx", WORK / "b.qdx"]
        builds = [[COMMAND, "index", *pair, "--overwrite", "--threads", THREADS] for pair in zip(layers, indexes)]
        building = sum(medians(*builds, runs=3))
        times = medians(
            *([COMMAND, "tabulate", *pair, WORK / "out.csv", "--threads", THREADS] for pair in (layers, indexes))
        )
        row(f"`{name}`", building, f"{sum(index.stat().st_size for index in indexes) / 1e6:.0f}", *times)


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

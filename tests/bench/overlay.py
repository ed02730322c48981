"""Polygon overlay."""

import tempfile
from functools import partial
from pathlib import Path

from osgeo import gdal

from support.hosts import Grass, QgisProfile
from support.paths import COMMAND, DATA, ROOT

from .measure import THREADS, WORK, medians, qgis_processing, seconds, seconds_and_megabytes
from .table import faster, in_memory, row, shown, within
from .workloads import as_shapefile, counties, county_borders, new_guinea

OUT = WORK / "out.gpkg"
MAPSHAPER = ROOT / ".venv/mapshaper/node_modules/.bin/mapshaper"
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

    def compare(operation, peer, action, target):
        theirs, time = medians(action, ours((a, b), operation), runs=3)
        faster(f"`counties`, {operation}", time, peer, theirs, target)

    compare("intersection", "SedonaDB", [ROOT / ".venv/sedona/bin/python", "-c", SEDONA, a, b], 3)
    shapefiles = list(map(as_shapefile, (a, b)))
    mapshaper = [MAPSHAPER, "-i", *shapefiles, "combine-files", "-union"]
    union = [COMMAND, "overlay", *shapefiles, WORK / "out.shp", "--op", "union", "--threads", THREADS]
    theirs, time = medians([*mapshaper, "-o", WORK / "out.shp"], union, runs=3)
    faster("`counties`, union of shapefiles", time, "mapshaper", theirs)
    with tempfile.TemporaryDirectory() as folder:
        qgis = QgisProfile(Path(folder))
        for operation, target in (("intersection", 12), ("union", 20)):
            compare(
                operation, "QGIS", partial(qgis.process, f"native:{operation}", INPUT=a, OVERLAY=b, OUTPUT=OUT), target
            )


def inside_hosts():
    with tempfile.TemporaryDirectory() as folder:
        processing = qgis_processing()
        parameters = dict(zip(("INPUT", "OVERLAY", "OUTPUT"), map(str, (*counties(), OUT))))
        native = partial(processing.run, "native:intersection", parameters)
        plugin = partial(processing.run, "quadrat:intersection", parameters | {"THREADS": THREADS})
        theirs, time = medians(native, plugin, runs=3)
        faster("in QGIS, `counties`, intersection", time, "the native algorithm", theirs, 5)

        grass = Grass(Path(folder), "EPSG:4269")
        for name, path in zip("ab", counties()):
            grass("v.in.ogr", "-o", input=path, output=name)
        options = {"ainput": "a", "binput": "b", "operator": "and", "output": "out"}
        theirs = seconds(partial(grass, "v.overlay", "--overwrite", **options))
        time = seconds(partial(grass, "v.quadrat.overlay", "--overwrite", nprocs=THREADS, **options))
        faster("in GRASS, `counties`, intersection", time, "`v.overlay`", theirs)


def of_lines():
    (borders, later), polygons = county_borders(), counties()[1]
    with tempfile.TemporaryDirectory() as folder:
        process = partial(QgisProfile(Path(folder)).process, INPUT=borders, OUTPUT=OUT)
        crossings = [COMMAND, "crossings", borders, later, OUT, "--threads", THREADS]
        for name, native, command in (
            (
                "borders of `counties` in its polygons",
                partial(process, "native:intersection", OVERLAY=polygons),
                ours((borders, polygons)),
            ),
            ("crossings of those borders", partial(process, "native:lineintersections", INTERSECT=later), crossings),
        ):
            faster(name, medians(command, runs=3)[0], "QGIS", seconds(native))


def with_indexes():
    for name, layers in (("counties", counties()), ("newguinea", new_guinea())):
        indexes = [WORK / "a.qdx", WORK / "b.qdx"]
        builds = [[COMMAND, "index", *pair, "--overwrite", "--threads", THREADS] for pair in zip(layers, indexes)]
        building = sum(medians(*builds, runs=3))
        plain, indexed = medians(
            *([COMMAND, "tabulate", *pair, WORK / "out.csv", "--threads", THREADS] for pair in (layers, indexes))
        )
        size = sum(index.stat().st_size for index in indexes) / 1e6
        row(f"`index` of both layers of `{name}`", f"{shown(building, 's')}, files of {size:.0f} MB")
        within("`tabulate` with those", indexed, "without", plain)


def at_scale():
    single, tenfold = new_guinea(), new_guinea(10)
    base, one = medians(ours(counties()), ours(single), runs=3)
    within("`newguinea`, intersection", one, "`counties`", base, 3)
    run = seconds_and_megabytes(ours(tenfold))
    within("ten copies of it", run[0], "one", one, 13)
    in_memory("their memory", run, 700, ("one", seconds_and_megabytes(ours(single))))
    options = ["--a-field", "DN", "--b-field", "DN", "--memory", 64, "--threads", THREADS]
    run = seconds_and_megabytes([COMMAND, "tabulate", *single, WORK / "out.csv", *options])
    in_memory("`newguinea`, `tabulate --memory 64`", run, 200)


def across_crss():
    a, b = counties()
    albers = WORK / "counties-albers.gpkg"
    if not albers.exists():
        gdal.VectorTranslate(str(albers), str(a), dstSRS="EPSG:5070")
    same, other = medians(ours((a, b)), ours((albers, b)), runs=3)
    within("`counties`, intersection, with A in EPSG:5070", other, "in one CRS", same)
    cover = DATA / "landcover/newguinea_cci_2015.tif"
    zonal = [COMMAND, "zonal", DATA / "polygons/ne10m_admin0.gpkg", cover, WORK / "out.csv", "--threads", THREADS]
    row("`zonal`, the countries on New Guinea", shown(medians(zonal, runs=3), "s"))
